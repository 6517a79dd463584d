#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "core/message_limits.h"

namespace ipc {

// What a thread has reason to expect when it runs out of work.
enum class Expectation {
  kStream,      // It has received since it last sent, so there may be more.
  kAnswer,      // It has sent to a peer that was awake.
  kLateAnswer,  // It has sent to a peer that has to wake first.
};

// Decides how long a thread spins before it sleeps. A spin that catches a message saves both sides
// a trip through the scheduler; one that does not wastes a CPU that the peer may have needed.
//
// Two peers that both sleep can only get back to spinning if one outwaits the other's wake-up. So a
// spin for a late answer lasts as long as such answers have been taking. The peer then finds this
// thread awake, which is another expectation with a record of its own, and joins in at once.
class SpinPolicy {
 public:
  static constexpr uint64_t kStreamTime = 20 * kMicrosecond;
  static constexpr uint64_t kAnswerTime = 60 * kMicrosecond;
  static constexpr uint64_t kLongestTime = kMillisecond;

  // Starts a wait, and gives the time at which to sleep.
  uint64_t begin(Expectation expectation, uint64_t now) {
    expectation_ = expectation;
    began_ = now;
    isTimingSleep_ = false;
    isSpinning_ = recordOf(expectation).allowsSpin();
    if (!isSpinning_) return now;
    if (expectation == Expectation::kStream) return now + kStreamTime;
    if (expectation == Expectation::kAnswer) return now + kAnswerTime;
    return now + std::clamp(lateAnswerTime_, kAnswerTime, kLongestTime);
  }

  void recordCatch(uint64_t now) {
    // A long spin is worth its cost only if the peer then stays awake.
    if (now - began_ > kAnswerTime) return recordOf(expectation_).miss();
    recordOf(expectation_).hit();
    if (expectation_ == Expectation::kAnswer) recordOf(Expectation::kLateAnswer).hit();
  }

  void recordSleep() {
    if (isSpinning_) recordOf(expectation_).miss();
    isTimingSleep_ = expectation_ == Expectation::kLateAnswer;
  }

  bool isTimingSleep() const { return isTimingSleep_; }
  void recordWakeUp(uint64_t now) {
    isTimingSleep_ = false;
    // That covers both sides' wake-ups, and a spin has to outlast only one.
    const uint64_t waited = now - began_;
    lateAnswerTime_ = waited <= 2 * kLongestTime ? waited : lateAnswerTime_ / 2;
  }

  bool spinsForStreams() const { return records_[0].isClean(); }
  bool expectsAnswer() const { return expectation_ != Expectation::kStream; }

 private:
  // Each miss doubles the number of waits that go without a spin, and each hit halves it.
  class Record {
   public:
    bool isClean() const { return waitsToSkip_ == 0; }
    bool allowsSpin() { return isClean() || (waitsToSkip_--, false); }
    void hit() {
      penalty_ /= 2;
      waitsToSkip_ = std::min(waitsToSkip_, penalty_);
    }
    void miss() { waitsToSkip_ = std::exchange(penalty_, std::min(penalty_ * 2 + 1, kMaxPenalty)); }

   private:
    static constexpr unsigned kMaxPenalty = 255;

    unsigned penalty_ = 0;
    unsigned waitsToSkip_ = 0;
  };

  Record& recordOf(Expectation expectation) { return records_[static_cast<int>(expectation)]; }

  Record records_[3];
  Expectation expectation_ = Expectation::kStream;
  uint64_t began_ = 0;
  uint64_t lateAnswerTime_ = 0;
  bool isSpinning_ = false;
  bool isTimingSleep_ = false;
};

}  // namespace ipc
