// The policies for spinning and for previews, on a simulated clock.

#include "../../native/support.h"
#include "core/preview.h"
#include "core/spin_policy.h"

namespace ipc {
namespace {

struct Exchange {
  int sleeps = 0;
  uint64_t timeSpun = 0;
};

// Two peers that start asleep and answer each other in turn, each after `work`.
class Peers {
 public:
  // They share one CPU until both have wanted it for `timeToPart` on end.
  explicit Peers(uint64_t timeToPart = 0) : timeToPart_(timeToPart) {}

  uint64_t now() const { return now_; }

  Exchange exchange(int messages, uint64_t work, uint64_t wakeUpTime) {
    Exchange total;
    for (int count = 0; count < messages; count++, std::swap(sender_, waiter_)) {
      now_ += work;
      const bool isAwake = now_ < waiter_->sleepsAt;
      total.timeSpun += std::min(now_, waiter_->sleepsAt) - waiter_->began;
      sender_->began = now_;
      sender_->sleepsAt =
          sender_->policy.begin(isAwake ? Expectation::kAnswer : Expectation::kLateAnswer, now_);
      if (isAwake) {
        waiter_->policy.recordCatch(now_);
        continue;
      }
      total.sleeps++;
      waiter_->policy.recordMiss(waiter_->sleepsAt);
      if (contended_ < timeToPart_) {
        contended_ = sender_->sleepsAt > now_ ? contended_ + sender_->sleepsAt - now_ : 0;
        now_ = sender_->sleepsAt;
      }
      now_ += wakeUpTime;
    }
    return total;
  }

 private:
  struct Peer {
    SpinPolicy policy;
    uint64_t began = 0;
    uint64_t sleepsAt = 0;
  };

  Peer peers_[2];
  Peer* sender_ = &peers_[0];
  Peer* waiter_ = &peers_[1];
  uint64_t now_ = 0;
  const uint64_t timeToPart_;
  uint64_t contended_ = 0;
};

CASE(peersGetBackToSpinningHoweverSlowlyTheyWake) {
  for (const uint64_t wakeUpTime : {5, 30, 70, 200, 900}) {
    Peers peers;
    CHECK(peers.exchange(1000, 2 * kMicrosecond, wakeUpTime * kMicrosecond).sleeps < 50);
    peers.exchange(5000, 5 * kMillisecond, wakeUpTime * kMicrosecond);
    peers.exchange(2000, 2 * kMicrosecond, wakeUpTime * kMicrosecond);
    CHECK(peers.exchange(1000, 2 * kMicrosecond, wakeUpTime * kMicrosecond).sleeps == 0);
  }
}

CASE(peersOnOneCpuSpinUntilTheyAreParted) {
  Peers peers(80 * kMillisecond);
  CHECK(peers.exchange(1000, 2 * kMicrosecond, 30 * kMicrosecond).sleeps < 200);
}

CASE(peersThatAreNeverPartedSpinForLittleOfTheTime) {
  Peers peers(UINT64_MAX);
  CHECK(peers.exchange(5'000'000, 2 * kMicrosecond, 30 * kMicrosecond).timeSpun < peers.now() / 15);
}

CASE(peersThatWorkLongSpinForLittleOfTheTime) {
  constexpr int kMessages = 500'000;
  for (const uint64_t work : {100, 400, 900, 10'000}) {
    const Exchange total = Peers().exchange(kMessages, work * kMicrosecond, 30 * kMicrosecond);
    CHECK(total.timeSpun < kMessages * work * kMicrosecond / 20);
  }
}

// Of 100,000 messages that come `gap` apart.
int previewsAllowed(uint64_t gap, uint64_t tick) {
  PreviewPolicy policy;
  int allowed = 0;
  for (uint64_t now = 0; now < 100'000 * gap; now += gap) {
    allowed += policy.allowsPreview([=] { return now / tick * tick; });
  }
  return allowed;
}

CASE(previewsStartForAFastReaderOnAnyClock) {
  for (const uint64_t tick : {uint64_t{1}, kMillisecond, 4 * kMillisecond, 16 * kMillisecond}) {
    CHECK(previewsAllowed(200, tick) > 90'000);
    CHECK(previewsAllowed(200 * kMicrosecond, tick) == 0);
  }
}

}  // namespace
}  // namespace ipc
