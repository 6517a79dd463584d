#pragma once

#include <napi.h>

#include <memory>

#include "binding/inbox.h"
#include "binding/libuv.h"
#include "binding/script.h"
#include "binding/thread_watcher.h"
#include "core/reactor.h"
#include "platform/system.h"

namespace ipc {

// Joins a reactor to the event loop. In a turn it calls JavaScript for whatever is ready. When such
// a call returns, every promise job has run, so that is the moment to spin for more.
//
// With libuv it depends on none of JavaScript's timers, which a test runner may have replaced.
class EventLoop {
 public:
  // Only Node's own libuv can be used. Elsewhere JavaScript calls runTurn() when asked to.
  EventLoop(Napi::Object exports, Napi::Function onEvent, Reactor& reactor, Inbox& inbox,
            LoopWishes& wishes, bool isNode);
  ~EventLoop();

  // Watching the poller is put off until something waits asynchronously.
  void watchPoller();
  void unwatchPoller();

  // Acts on a change in the wishes, the lingerers or the preview. The end of a turn does so anyway.
  void update();
  // While it is, JavaScript is kept from the collector.
  void setInUse(bool inUse);
  bool isInUse() const { return isInUse_; }

  bool hasLibuv() const { return libuv_ != nullptr; }
  void setAlarm(uint64_t delayMs) { alarm_->start(delayMs); }
  void runTurn();

  // Promises that are always ready would starve timers, so receiving yields when its turn is over.
  bool turnIsOver() const { return platform::coarseNow() - turnStartedAt_ >= kMillisecond; }

 private:
  void createWakeUp(Napi::Env env);
  void wakeFromAnyThread();
  void onWakeUp();
  void requestTurn(bool requested);
  bool hasWork() const { return reactor_.hasWoken() || wishes_.hasTasks; }
  void work();
  bool call(LoopEvent event);

  const napi_env env_;
  Reactor& reactor_;
  Inbox& inbox_;
  LoopWishes& wishes_;
  bool keepsAlive_ = false;
  bool isInUse_ = false;
  bool turnIsRequested_ = false;
  bool threadAwaitsTurn_ = false;
  uint64_t turnStartedAt_ = 0;
  Script script_;
  // Also what keeps the process alive. Its context is a shared_ptr to self_, because a call may be
  // delivered after this object is gone.
  napi_threadsafe_function wakeUp_ = nullptr;
  std::shared_ptr<EventLoop*> self_ = std::make_shared<EventLoop*>(this);
  std::unique_ptr<Libuv> libuv_;
  std::unique_ptr<LoopHandle> idle_, check_, alarm_;
  // At most one of these two watches the poller.
  std::unique_ptr<LoopHandle> pollerHandle_;
  std::unique_ptr<ThreadWatcher> pollerThread_;
};

}  // namespace ipc
