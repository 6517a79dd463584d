#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <vector>

#include "platform/windows/win32.h"

namespace ipc::platform {

// Lies in the shared memory of a port, or in a listener. It is 0, or while that is armed, the
// address of its watch: which inbox, and which mark in it.
using Bell = std::atomic<uint64_t>;

// Where a poller learns of news: a bit for each watch, in shared memory, and an event.
//
// Senders set the bit themselves before they return, which makes polling exact. A wait in the
// thread pool would report a little later, and a completion port cannot follow a moving port.
class Inbox {
 public:
  static constexpr uint32_t kMarks = 1 << 20;

  static std::shared_ptr<Inbox> create();
  // Null if its poller is gone. Throws kLimit if there is no room to open it.
  static std::shared_ptr<Inbox> find(uint64_t id);

  Inbox(uint64_t id, UniqueHandle section, UniqueHandle event);

  uint64_t id() const { return id_; }
  uint64_t addressOf(uint32_t index) const { return id_ * kMarks + index; }
  // Stays set from a mark() until the next collect().
  HANDLE event() const { return event_.get(); }

  void mark(uint32_t index) noexcept;
  // Clears the marks and appends their indexes.
  void collect(std::vector<uint32_t>& indexes);

 private:
  struct Layout {
    // A bit for each word of `marks`. It is set after the mark, and cleared before it.
    std::atomic<uint64_t> summary[kMarks / 64 / 64];
    std::atomic<uint64_t> marks[kMarks / 64];
  };

  uint64_t id_;
  UniqueHandle section_;
  UniqueHandle event_;
  View<Layout> layout_;
};

// Rings bells, keeping the last one's inbox open for the next time.
class Ringer {
 public:
  Ringer();

  // Comes after the news is published, as arming comes before the watcher's last look.
  void ring(const Bell& bell) noexcept;

 private:
  std::shared_ptr<Inbox> inbox_;
};

}  // namespace ipc::platform
