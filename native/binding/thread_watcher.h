#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "platform/poller.h"

namespace ipc {

// Watches a poller that the event loop cannot.
class ThreadWatcher {
 public:
  // `onReports` runs in a thread of its own, and not again before resume().
  ThreadWatcher(platform::Poller& poller, std::function<void()> onReports);
  ~ThreadWatcher();

  // The reports that were signalled have been taken.
  void resume();

 private:
  void run();

  platform::Poller& poller_;
  const std::function<void()> onReports_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool resumed_ = false;
  std::thread thread_;
};

}  // namespace ipc
