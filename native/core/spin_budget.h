#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "core/message_limits.h"

namespace ipc {

// The time that a thread in a dense exchange may spend on spins that are long or in vain.
//
// Two peers that both sleep get back to spinning only if one outwaits the other's wake-up. That can
// take many attempts: a scheduler, or that of a virtual machine's host, puts threads that take
// turns on one CPU, and parts them only once both have wanted it for milliseconds. So spins that
// save a sleep earn time for such attempts, and a thread that has none left is lent some, ever more
// seldom.
class SpinBudget {
 public:
  // Counts a wait for an answer, and gives what it may spend.
  uint64_t allow(uint64_t now) {
    const uint64_t pauses = (now - std::exchange(lastWait_, now)) / kPause;
    pace_ = std::min(pace_ + 1, 2 * kDensePace);
    pace_ -= std::min(pace_, pauses);
    if (pace_ < kDensePace) return 0;
    if (balance_ == 0 && now >= nextLoan_) {
      balance_ = kLoan;
      nextLoan_ = now + loanInterval_;
      loanInterval_ = std::min(2 * loanInterval_, kLongestInterval);
    }
    return balance_;
  }

  void earn() {
    balance_ = std::min(balance_ + kSleepCost, 2 * kLoan);
    if (balance_ < 2 * kLoan) return;
    loanInterval_ = kShortestInterval;
    nextLoan_ = 0;
  }

  void spend(uint64_t time) { balance_ -= std::min(balance_, time); }

 private:
  // An exchange is dense after so many waits without such a pause.
  static constexpr uint64_t kDensePace = 16;
  static constexpr uint64_t kPause = 2 * kMillisecond;
  // The least that a sleep and its wake-up take.
  static constexpr uint64_t kSleepCost = 15 * kMicrosecond;
  static constexpr uint64_t kLoan = 50 * kMillisecond;
  static constexpr uint64_t kShortestInterval = 2 * kLoan;
  static constexpr uint64_t kLongestInterval = 64 * kLoan;

  uint64_t balance_ = 0;
  uint64_t pace_ = 0;
  uint64_t lastWait_ = 0;
  uint64_t nextLoan_ = 0;
  uint64_t loanInterval_ = kShortestInterval;
};

}  // namespace ipc
