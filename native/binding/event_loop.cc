#include "binding/event_loop.h"

#include "core/spinner.h"
#include "platform/error.h"

namespace ipc {
namespace {

using SelfReference = std::shared_ptr<EventLoop*>;

// Going round the event loop takes a few microseconds.
constexpr uint64_t kTurnTime = 250 * kMicrosecond;

}  // namespace

EventLoop::EventLoop(Napi::Object exports, Napi::Function onEvent, Reactor& reactor, Inbox& inbox,
                     LoopWishes& wishes, bool isNode)
    : env_(exports.Env()),
      reactor_(reactor),
      inbox_(inbox),
      wishes_(wishes),
      script_(exports, onEvent, keepsAlive_, isNode),
      libuv_(isNode ? Libuv::find(env_) : nullptr) {
  createWakeUp(env_);
  if (libuv_) {
    idle_ = libuv_->idle();
    check_ = libuv_->check([this] { runTurn(); });
    alarm_ = libuv_->timer([this] { call(LoopEvent::kAlarm); });
  }
  // A synchronous call can take the reports that somebody else is parked for.
  reactor_.onWoken = [this] { update(); };
}

EventLoop::~EventLoop() {
  reactor_.onWoken = nullptr;
  unwatchPoller();
  *self_ = nullptr;
  if (wakeUp_) napi_release_threadsafe_function(wakeUp_, napi_tsfn_abort);
}

void EventLoop::createWakeUp(Napi::Env env) {
  const auto call = [](napi_env env, napi_value, void* context, void*) {
    EventLoop* loop = **static_cast<SelfReference*>(context);
    if (env && loop) loop->onWakeUp();
  };
  const auto finalize = [](napi_env, void* context, void*) {
    const std::unique_ptr<SelfReference> self(static_cast<SelfReference*>(context));
    if (EventLoop* loop = **self) {
      loop->unwatchPoller();
      loop->wakeUp_ = nullptr;
    }
  };
  auto* self = new SelfReference(self_);
  const napi_status status = napi_create_threadsafe_function(
      env, nullptr, script_.createResource(), Napi::String::New(env, "ipc-channel"), 0, 1, self,
      finalize, self, call, &wakeUp_);
  NAPI_THROW_IF_FAILED_VOID(env, status);
  napi_unref_threadsafe_function(env, wakeUp_);
}

void EventLoop::wakeFromAnyThread() {
  if (wakeUp_) napi_call_threadsafe_function(wakeUp_, nullptr, napi_tsfn_nonblocking);
}

// Node makes up to 1,000 of these calls in a row, so the work has to wait for a turn.
void EventLoop::onWakeUp() {
  threadAwaitsTurn_ = true;
  if (libuv_) return requestTurn(true);
  script_.call(LoopEvent::kTurnNeeded);
}

void EventLoop::watchPoller() {
  if (pollerHandle_ || pollerThread_ || !wakeUp_) return;
  platform::Poller& poller = reactor_.poller();
  if (libuv_ && poller.descriptor() >= 0) {
    pollerHandle_ = libuv_->poll(poller.descriptor(), [this] { requestTurn(true); });
  }
  if (pollerHandle_) return pollerHandle_->start();
  pollerThread_ = std::make_unique<ThreadWatcher>(poller, [this] { wakeFromAnyThread(); });
}

void EventLoop::unwatchPoller() {
  pollerHandle_.reset();
  pollerThread_.reset();
}

void EventLoop::setInUse(bool inUse) {
  isInUse_ = inUse;
  // They are all of closed objects, and JavaScript may not be there to take them.
  while (!inUse && reactor_.hasWoken()) reactor_.takeWoken();
  script_.pin(isInUse_ || keepsAlive_);
}

void EventLoop::update() {
  if (wishes_.isInTurn || !wakeUp_) return;
  const bool isOwedWork = wishes_.hasTasks || wishes_.wantsTurn;
  if (const bool alive = isOwedWork || wishes_.keepsAlive; alive != keepsAlive_) {
    keepsAlive_ = alive;
    (alive ? napi_ref_threadsafe_function : napi_unref_threadsafe_function)(env_, wakeUp_);
    script_.pin(isInUse_ || keepsAlive_);
  }
  if (turnIsRequested_) return;
  if (isOwedWork || reactor_.hasWoken() || inbox_.hasPreview() || reactor_.spinner().isWatching()) {
    requestTurn(true);
  }
}

void EventLoop::requestTurn(bool requested) {
  if (std::exchange(turnIsRequested_, requested) == requested) return;
  if (!libuv_) {
    if (requested) wakeFromAnyThread();
    return;
  }
  for (LoopHandle* handle : {idle_.get(), check_.get()})
    requested ? handle->start() : handle->stop();
}

void EventLoop::runTurn() {
  requestTurn(false);
  const uint32_t wasInTurn = std::exchange(wishes_.isInTurn, 1);
  turnStartedAt_ = platform::coarseNow();
  try {
    work();
  } catch (const Error&) {
    // The reports are still there, and a waiter's own next poll throws where it can be caught.
  }
  wishes_.isInTurn = wasInTurn;
  // Only now, or the thread would be woken by each report that the turn takes itself.
  if (std::exchange(threadAwaitsTurn_, false) && pollerThread_) pollerThread_->resume();
  update();
}

void EventLoop::work() {
  const uint64_t end = platform::now() + kTurnTime;
  Spinner& spinner = reactor_.spinner();
  inbox_.settleAndEndPreview();
  spinner.poll(0);
  bool hasCalled = wishes_.wantsTurn;
  if (hasCalled && !call(LoopEvent::kTurn)) return;

  // Without libuv this is itself a call from JavaScript, and promise jobs run only after it.
  const auto othersHaveWork = [&] {
    return libuv_ ? wishes_.wantsTurn || libuv_->hasQueuedWork() : hasCalled;
  };
  const std::function<bool(uint64_t)> mustStop = [&](uint64_t now) {
    return now >= end || (libuv_ && libuv_->hasAnyWork());
  };
  for (bool hasWorked = false;; hasWorked = hasCalled = true) {
    if (hasWorked && othersHaveWork()) return;
    if (!hasWork() && !othersHaveWork()) spinner.spinForLingerers(mustStop);
    if (!hasWork() || (hasWorked && platform::now() >= end) || !call(LoopEvent::kWork)) return;
  }
}

bool EventLoop::call(LoopEvent event) {
  const bool hasRun = script_.call(event);
  inbox_.settleAndEndPreview();
  return hasRun;
}

}  // namespace ipc
