#include "binding/thread_watcher.h"

#include <utility>

namespace ipc {

ThreadWatcher::ThreadWatcher(platform::Poller& poller, std::function<void()> onReports)
    : poller_(poller), onReports_(std::move(onReports)), thread_([this] { run(); }) {}

ThreadWatcher::~ThreadWatcher() {
  poller_.interrupt();
  resume();
  thread_.join();
}

void ThreadWatcher::resume() {
  const std::lock_guard lock(mutex_);
  resumed_ = true;
  changed_.notify_one();
}

void ThreadWatcher::run() {
  while (poller_.awaitReports()) {
    onReports_();
    // The reports stay until the event loop takes them, so looking again now would spin.
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return std::exchange(resumed_, false); });
  }
}

}  // namespace ipc
