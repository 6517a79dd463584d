#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

#include "platform/poller.h"
#include "platform/system.h"

namespace ipc {

class Spinner;
class Watch;

// What a thread has lately sent and received, which tells what it may expect next.
struct Traffic {
  uint64_t received = 0;
  uint64_t receivedSinceSend = 1;
  bool wokePeer = false;  // Since the last wait began.

  bool operator==(const Traffic&) const = default;
};

// One thread's view of all that it waits for. It outlives everything created on it.
class Reactor {
 public:
  Reactor();
  ~Reactor();

  // Hands the poller's reports to their watches, waiting up to `timeoutMs` (-1: no limit).
  void poll(int timeoutMs);

  // The id of the next parked Waitable that has been woken, or 0.
  uint32_t takeWoken();
  bool hasWoken() const { return !woken_.empty(); }
  size_t wokenCount() const { return woken_.size(); }

  // The time for a message from `sender`. It is later than that of any other sender in this thread,
  // even where the clock ticks only every 100 ns, as on Windows.
  uint64_t stamp(const void* sender) {
    uint64_t now = platform::now();
    while (now == lastStamp_ && sender != lastStamped_) now = platform::now();
    lastStamped_ = sender;
    return lastStamp_ = now;
  }

  platform::Poller& poller() { return poller_ ? *poller_ : poller_.emplace(); }
  // Gives back the poller's handles until it is next needed. Nothing may be watched.
  void closePoller() { poller_.reset(); }
  bool hasWatches() const { return !watches_.empty(); }

  Spinner& spinner() { return *spinner_; }

  // Called when hasWoken() turns true, which any call that polls can bring about.
  std::function<void()> onWoken;

  Traffic traffic;

 private:
  friend class Watch;
  friend class Waitable;

  std::optional<platform::Poller> poller_{std::in_place};
  const std::unique_ptr<Spinner> spinner_;
  std::unordered_map<uint64_t, Watch*> watches_;
  uint64_t lastToken_ = 0;
  uint64_t lastStamp_ = 0;
  const void* lastStamped_ = nullptr;
  std::vector<uint64_t> reports_;
  std::deque<uint32_t> woken_;
};

// Calls back when a port or listener may have news. It costs nothing until it is first armed.
// Declare it after the handle that it watches, so that it is destroyed first.
class Watch {
 public:
  Watch(Reactor& reactor, std::function<void()> onReport)
      : reactor_(reactor), onReport_(std::move(onReport)) {}
  Watch(const Watch&) = delete;
  ~Watch() { stop(); }

  // To be called whenever the handle has just been found empty.
  void arm(platform::Handle& handle);
  void stop() noexcept;
  bool started() const { return handle_ != nullptr; }

 private:
  friend class Reactor;

  Reactor& reactor_;
  std::function<void()> onReport_;
  platform::NativeHandle* handle_ = nullptr;
  uint64_t token_ = 0;
};

// Something that an asynchronous caller can park on, to hear once through takeWoken().
class Waitable {
 public:
  explicit Waitable(Reactor& reactor) : reactor_(reactor) {}
  Waitable(const Waitable&) = delete;

  void park(uint32_t id) { parkedId_ = id; }
  void unpark() { parkedId_ = 0; }
  bool isParked() const { return parkedId_ != 0; }

 protected:
  void wakeParked() {
    if (parkedId_ != 0) reportWoken();
  }

  Reactor& reactor_;

 private:
  void reportWoken();

  uint32_t parkedId_ = 0;
};

}  // namespace ipc
