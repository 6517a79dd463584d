#pragma once

#include <napi.h>

#include <memory>

namespace ipc {

// Matches `LoopEvent` in lib/addon.ts.
enum class LoopEvent { kWork, kTurn, kAlarm, kTurnNeeded };

// The JavaScript half of one copy of the package, as the event loop sees it. Unless it is pinned, a
// copy that the program has dropped can be collected.
class Script {
 public:
  // `exports` must refer to `onEvent`. `keepsAlive` is what the script's async resources report.
  Script(Napi::Object exports, Napi::Function onEvent, const bool& keepsAlive, bool isNode);
  ~Script();

  void pin(bool pinned);

  // Calls `onEvent`, and from the event loop runs all the ticks and promise jobs that follow.
  // Returns false if it threw or could not run.
  bool call(LoopEvent event);

  // For async_hooks. Tools that hunt for open handles ask its `hasRef()`.
  Napi::Object createResource() const;

 private:
  Napi::Env env_;
  Napi::ObjectReference exports_;
  Napi::FunctionReference onEvent_;
  const bool& keepsAlive_;
  const bool isNode_;
  bool isPinned_ = false;
  // Made in the event loop, so that it inherits the async context of no caller.
  Napi::ObjectReference resource_;
  std::unique_ptr<Napi::AsyncContext> context_;
};

}  // namespace ipc
