#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "core/spin_budget.h"

namespace ipc {

// What a thread has reason to expect when it runs out of work.
enum class Expectation {
  kStream,      // It has received since it last sent, so there may be more.
  kAnswer,      // It has sent to a peer that was awake.
  kLateAnswer,  // It has sent to a peer that has to wake first.
};

// Decides how long a thread spins before it sleeps. A spin that catches a message saves both sides
// a trip through the scheduler; one that does not wastes a CPU that the peer may have needed.
class SpinPolicy {
 public:
  static constexpr uint64_t kStreamTime = 20 * kMicrosecond;
  static constexpr uint64_t kAnswerTime = 60 * kMicrosecond;
  static constexpr uint64_t kLongestTime = kMillisecond;

  // Starts a wait, and gives the time at which to sleep.
  uint64_t begin(Expectation expectation, uint64_t now) {
    expectation_ = expectation;
    began_ = now;
    const uint64_t allowed = expectsAnswer() ? budget_.allow(now) : 0;
    isSpinning_ = allowed > 0 || record().allowsSpin();
    if (!isSpinning_) return now;
    return now + (expectsAnswer() ? std::clamp(allowed, kAnswerTime, kLongestTime) : kStreamTime);
  }

  void recordCatch(uint64_t now) {
    // A long spin is worth its cost only if the peer then stays awake.
    if (now - began_ > kAnswerTime) return recordLoss(now, kLateCatchWeight);
    record().hit();
    if (expectsAnswer()) budget_.earn();
  }

  void recordMiss(uint64_t now) { recordLoss(now, 1); }

  bool spinsForStreams() const { return records_[0].isClean(); }
  bool expectsAnswer() const { return expectation_ != Expectation::kStream; }

 private:
  // A late catch shows that the peer has a CPU, so there is less to hold out for.
  static constexpr uint64_t kLateCatchWeight = 4;

  void recordLoss(uint64_t now, uint64_t weight) {
    if (!isSpinning_) return;
    record().miss();
    if (expectsAnswer()) budget_.spend(weight * std::min(now - began_, kLongestTime));
  }

  // Each miss doubles the number of waits that go without a spin, and each hit halves it.
  class Record {
   public:
    explicit Record(unsigned maxPenalty) : maxPenalty_(maxPenalty) {}

    bool isClean() const { return waitsToSkip_ == 0; }
    bool allowsSpin() { return isClean() || (waitsToSkip_--, false); }
    void hit() {
      penalty_ /= 2;
      waitsToSkip_ = std::min(waitsToSkip_, penalty_);
    }
    void miss() { waitsToSkip_ = std::exchange(penalty_, std::min(penalty_ * 2 + 1, maxPenalty_)); }

   private:
    unsigned maxPenalty_;
    unsigned penalty_ = 0;
    unsigned waitsToSkip_ = 0;
  };

  Record& record() { return records_[static_cast<int>(expectation_)]; }

  // A peer that is awake may be spending its budget on this thread, which has to join in soon.
  Record records_[3] = {Record(255), Record(7), Record(255)};
  SpinBudget budget_;
  Expectation expectation_ = Expectation::kStream;
  uint64_t began_ = 0;
  bool isSpinning_ = false;
};

}  // namespace ipc
