// lib/process/native.ts describes these functions.

#include "platform/child.h"

#include "binding/exports.h"

#if !defined(_WIN32) && __has_include(<uv.h>)
#include <sys/wait.h>
#include <uv.h>
#define IPC_HAS_LIBUV_STATUS
#endif

namespace ipc {
namespace {

using platform::ChildStatus;

template <typename Function>
Function* findInRuntime(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (void* found = platform::runtimeFunction(name)) return reinterpret_cast<Function*>(found);
  }
  return nullptr;
}

// libuv reaps all the children that have ended before it reports the first. In between, only a
// private field of its handle says how the others ended. Without that, `status` stays kReaped.
void askLibuv([[maybe_unused]] napi_env env, [[maybe_unused]] uint32_t pid,
              [[maybe_unused]] ChildStatus& status) {
#ifdef IPC_HAS_LIBUV_STATUS
  auto* walk = findInRuntime<decltype(uv_walk)>({"uv_walk"});
  uv_loop_t* loop = nullptr;
  if (!walk || napi_get_uv_event_loop(env, &loop) != napi_ok) return;
  struct Search {
    int pid;
    ChildStatus& status;
  } search{static_cast<int>(pid), status};
  const auto visit = [](uv_handle_t* handle, void* data) {
    auto& search = *static_cast<Search*>(data);
    const auto* process = reinterpret_cast<uv_process_t*>(handle);
    if (handle->type != UV_PROCESS || process->pid != search.pid) return;
    int word = process->status;
    search.status.state = ChildStatus::kEnded;
    if (WIFEXITED(word)) search.status.exitCode = WEXITSTATUS(word);
    if (WIFSIGNALED(word)) search.status.signal = WTERMSIG(word);
  };
  walk(loop, visit, &search);
#endif
}

Napi::Value childEnd(Environment&, Arguments info) {
  const uint32_t pid = toId(info[0]);
  ChildStatus status = platform::childStatus(pid);
  if (status.state == ChildStatus::kRunning) return {};
  if (status.state == ChildStatus::kReaped && info[1].ToBoolean()) {
    askLibuv(info.Env(), pid, status);
  }
  if (status.state == ChildStatus::kReaped) return info.Env().Null();
  Napi::Object object = Napi::Object::New(info.Env());
  object.Set("exitCode", status.exitCode);
  object.Set("signal", status.signal);
  return object;
}

Napi::Value standApart(Environment&, Arguments info) {
  platform::standApart(info[0].ToBoolean());
  return {};
}

Napi::Value exitAsOrphan(Environment&, Arguments) { platform::exitAsOrphan(); }

// Node-API does not offer these two of V8's public functions, so they are looked up by the names
// that the Itanium and the Microsoft ABI give them.
Napi::Value flagFullHeap(Environment&, Arguments info) {
  using Callback = size_t(void* flag, size_t limit, size_t firstLimit);
  auto* currentIsolate = findInRuntime<void*()>(
      {"_ZN2v87Isolate10GetCurrentEv", "?GetCurrent@Isolate@v8@@SAPEAV12@XZ"});
  auto* addCallback = findInRuntime<void(void* isolate, Callback*, void* flag)>(
      {"_ZN2v87Isolate24AddNearHeapLimitCallbackEPFmPvmmES1_",
       "?AddNearHeapLimitCallback@Isolate@v8@@QEAAXP6A_KPEAX_K1@Z0@Z"});
  if (!currentIsolate || !addCallback) return {};
  Callback* const onLimit = [](void* flag, size_t limit, size_t) {
    *static_cast<volatile uint8_t*>(flag) = 1;
    return limit;
  };
  auto flag = info[0].As<Napi::Uint8Array>();
  Napi::Persistent(flag).SuppressDestruct();
  addCallback(currentIsolate(), onLimit, flag.Data());
  return {};
}

}  // namespace

void addChildFunctions(Exports& exports) {
  exports.add<childEnd>("childEnd");
  exports.add<standApart>("standApart");
  exports.add<exitAsOrphan>("exitAsOrphan");
  exports.add<flagFullHeap>("flagFullHeap");
}

}  // namespace ipc
