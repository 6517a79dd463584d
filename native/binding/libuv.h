#pragma once

// The few parts of libuv's public interface that the addon uses. They are looked up by name, so the
// addon builds with Node-API's headers alone, and loads in runtimes that have no libuv.

#include <node_api.h>

#include <cstdint>
#include <functional>
#include <memory>

namespace ipc {

// Calls back from the event loop until it is stopped or destroyed. It never keeps the loop alive.
class LoopHandle {
 public:
  struct State;

  explicit LoopHandle(State* state) : state_(state) {}
  LoopHandle(const LoopHandle&) = delete;
  ~LoopHandle();

  // `delayMs` is for a timer, which calls back once.
  void start(uint64_t delayMs = 0);
  void stop();

 private:
  State* state_;  // Outlives this object, until libuv has closed the handle.
};

class Libuv {
 public:
  using Callback = std::function<void()>;

  // Null where the runtime lacks it.
  static std::unique_ptr<Libuv> find(napi_env env);

  // While started, the loop does not sleep.
  std::unique_ptr<LoopHandle> idle();
  // Calls back in every turn, right after I/O and before setImmediate's callbacks.
  std::unique_ptr<LoopHandle> check(Callback callback);
  std::unique_ptr<LoopHandle> timer(Callback callback);
  // Calls back while `descriptor` is readable. Null if libuv cannot watch it.
  std::unique_ptr<LoopHandle> poll(int descriptor, Callback callback);

  // Whether the loop has callbacks queued, such as immediates.
  bool hasQueuedWork() const;
  // The same, with timers that have come due and, except on Windows, I/O. It makes a system call.
  bool hasAnyWork() const;

 private:
  Libuv(napi_env env, void* loop) : env_(env), loop_(loop) {}

  const napi_env env_;
  void* const loop_;
};

}  // namespace ipc
