#include "binding/libuv.h"

#include <cstddef>
#include <vector>

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#include <poll.h>
#endif

namespace ipc {

// Values of uv_handle_type and uv_poll_event, which libuv 1 keeps fixed.
enum UvHandleType { kUvCheck = 2, kUvIdle = 6, kUvPoll = 8, kUvTimer = 13 };
constexpr int kUvReadable = 1;

namespace {

using HandleCallback = void (*)(void*);

class Functions {
 public:
  bool areAllFound = true;

 private:
  template <typename Function>
  Function* find(const char* name) {
#ifdef _WIN32
    const auto address =
        reinterpret_cast<void (*)()>(GetProcAddress(GetModuleHandle(nullptr), name));
#else
    void* const address = dlsym(RTLD_DEFAULT, name);
#endif
    areAllFound &= address != nullptr;
    return reinterpret_cast<Function*>(address);
  }

  template <typename Function>
  struct Named {
    Named(Functions* owner, const char* name) : call(owner->find<Function>(name)) {}
    operator Function*() const { return call; }
    Function* const call;
  };

 public:
  const Named<size_t(int)> handleSize{this, "uv_handle_size"};
  const Named<void(void*, void*)> setData{this, "uv_handle_set_data"};
  const Named<void*(void*)> getData{this, "uv_handle_get_data"};
  const Named<void(void*)> unref{this, "uv_unref"};
  const Named<void(void*, HandleCallback)> close{this, "uv_close"};
  const Named<int(void*, void*)> idleInit{this, "uv_idle_init"};
  const Named<int(void*, HandleCallback)> idleStart{this, "uv_idle_start"};
  const Named<int(void*)> idleStop{this, "uv_idle_stop"};
  const Named<int(void*, void*)> checkInit{this, "uv_check_init"};
  const Named<int(void*, HandleCallback)> checkStart{this, "uv_check_start"};
  const Named<int(void*)> checkStop{this, "uv_check_stop"};
  const Named<int(void*, void*)> timerInit{this, "uv_timer_init"};
  const Named<int(void*, HandleCallback, uint64_t, uint64_t)> timerStart{this, "uv_timer_start"};
  const Named<int(void*)> timerStop{this, "uv_timer_stop"};
  const Named<int(void*, void*, int)> pollInit{this, "uv_poll_init"};
  const Named<int(void*, int, void (*)(void*, int, int))> pollStart{this, "uv_poll_start"};
  const Named<int(void*)> pollStop{this, "uv_poll_stop"};
  const Named<void(void*)> updateTime{this, "uv_update_time"};
  const Named<int(void*)> backendTimeout{this, "uv_backend_timeout"};
  const Named<int(void*)> backendFd{this, "uv_backend_fd"};
};

const Functions& uv() {
  static const Functions functions;
  return functions;
}

}  // namespace

struct LoopHandle::State {
  UvHandleType type;
  void* loop;
  Libuv::Callback callback;
  std::vector<std::max_align_t> memory =
      std::vector<std::max_align_t>(uv().handleSize(type) / sizeof(std::max_align_t) + 1);
  napi_async_cleanup_hook_handle teardown = nullptr;

  void* handle() { return memory.data(); }
  static State* of(void* handle) { return static_cast<State*>(uv().getData(handle)); }
};

namespace {

using State = LoopHandle::State;

template <typename Initialize>
std::unique_ptr<LoopHandle> open(napi_env env, State initial, Initialize initialize) {
  auto state = std::make_unique<State>(std::move(initial));
  if (initialize(state->loop, state->handle()) != 0) return nullptr;
  uv().setData(state->handle(), state.get());
  uv().unref(state->handle());
  // Holds a worker's teardown, which unloads this code, until the handle has closed.
  napi_add_async_cleanup_hook(
      env, [](napi_async_cleanup_hook_handle, void*) {}, nullptr, &state->teardown);
  return std::make_unique<LoopHandle>(state.release());
}

void callBack(void* handle) { State::of(handle)->callback(); }

}  // namespace

LoopHandle::~LoopHandle() {
  uv().close(state_->handle(), [](void* handle) {
    const std::unique_ptr<State> state(State::of(handle));
    napi_remove_async_cleanup_hook(state->teardown);
  });
}

void LoopHandle::start(uint64_t delayMs) {
  void* const handle = state_->handle();
  switch (state_->type) {
    case kUvIdle:
      return void(uv().idleStart(handle, callBack));
    case kUvCheck:
      return void(uv().checkStart(handle, callBack));
    case kUvPoll:
      return void(uv().pollStart(handle, kUvReadable, [](void* own, int, int) { callBack(own); }));
    case kUvTimer:
      uv().updateTime(state_->loop);
      return void(uv().timerStart(handle, callBack, delayMs, 0));
  }
}

void LoopHandle::stop() {
  const UvHandleType type = state_->type;
  const auto& stop = type == kUvIdle    ? uv().idleStop
                     : type == kUvCheck ? uv().checkStop
                     : type == kUvPoll  ? uv().pollStop
                                        : uv().timerStop;
  stop(state_->handle());
}

std::unique_ptr<Libuv> Libuv::find(napi_env env) {
  uv_loop_s* loop = nullptr;
  if (!uv().areAllFound || napi_get_uv_event_loop(env, &loop) != napi_ok) return nullptr;
  return std::unique_ptr<Libuv>(new Libuv(env, loop));
}

std::unique_ptr<LoopHandle> Libuv::idle() {
  return open(env_, {kUvIdle, loop_, [] {}}, uv().idleInit);
}

std::unique_ptr<LoopHandle> Libuv::check(Callback callback) {
  return open(env_, {kUvCheck, loop_, std::move(callback)}, uv().checkInit);
}

std::unique_ptr<LoopHandle> Libuv::timer(Callback callback) {
  return open(env_, {kUvTimer, loop_, std::move(callback)}, uv().timerInit);
}

std::unique_ptr<LoopHandle> Libuv::poll(int descriptor, Callback callback) {
  return open(env_, {kUvPoll, loop_, std::move(callback)},
              [=](void* loop, void* handle) { return uv().pollInit(loop, handle, descriptor); });
}

bool Libuv::hasQueuedWork() const { return uv().backendTimeout(loop_) == 0; }

bool Libuv::hasAnyWork() const {
  uv().updateTime(loop_);
  if (hasQueuedWork()) return true;
#ifdef _WIN32
  return false;
#else
  pollfd request{uv().backendFd(loop_), POLLIN, 0};
  return ::poll(&request, 1, 0) > 0;
#endif
}

}  // namespace ipc
