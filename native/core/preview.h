#pragma once

// A preview is a copy of the next few messages, which stay in their ring until the caller says how
// many it has used. So one call serves many messages, and a receiver that moves leaves none behind.

#include <algorithm>
#include <cstdint>
#include <span>

#include "core/message_limits.h"

namespace ipc {

// Where one message of a preview lies in the copy.
struct Extent {
  uint32_t start;
  uint32_t end;
};

// Keeps previews to a receiver that reads fast and uses them. For any other they would be wasted
// copies.
class PreviewPolicy {
 public:
  // Counts one message. `clock` may be exact, or tick as seldom as every 10 ms.
  template <typename Clock>
  bool allowsPreview(Clock clock) {
    if (++pace_ < kFastPace) return false;
    if (const uint64_t now = clock(); now - periodStart_ >= kShortestPeriod) {
      pace_ = now - periodStart_ > kLongestPeriod ? 0 : pace_ / 4;
      periodStart_ = now;
    }
    return pace_ >= kFastPace;
  }

  void recordUse(size_t used, size_t wasted) {
    pace_ += used;
    pace_ -= std::min<uint64_t>(pace_, 4 * wasted);
  }

 private:
  static constexpr uint64_t kFastPace = 256;
  static constexpr uint64_t kShortestPeriod = 3 * kMillisecond;
  static constexpr uint64_t kLongestPeriod = 20 * kMillisecond;

  uint64_t pace_ = 0;  // About the messages read in this period.
  uint64_t periodStart_ = 0;
};

}  // namespace ipc
