#pragma once

#include <algorithm>
#include <cstdint>

#include "core/message_limits.h"

namespace ipc {

// Each look at a ring takes cache lines from the writer, so a reader that has caught up with a
// stream looks seldom. It looks most seldom deep in a dense one, where the delay is a small part of
// the whole.
class StreamPace {
 public:
  uint64_t nextLook(uint64_t receivedSinceSend) const {
    const uint64_t earned = std::min(receivedSinceLook_ * 250, receivedSinceSend * 100);
    return lastLook_ + std::clamp(earned, 4 * kMicrosecond, 16 * kMicrosecond);
  }

  void recordLook(uint64_t now) {
    lastLook_ = now;
    receivedSinceLook_ = 0;
  }

  void countReceived(uint64_t count) { receivedSinceLook_ += count; }

 private:
  uint64_t lastLook_ = 0;
  uint64_t receivedSinceLook_ = 0;
};

}  // namespace ipc
