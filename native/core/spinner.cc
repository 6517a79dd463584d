#include "core/spinner.h"

#include <algorithm>

#include "core/cpu_hints.h"
#include "platform/system.h"

namespace ipc {
namespace {

constexpr size_t kMaxLingerers = 128;
// While others keep the thread awake, one that has no news for this long falls asleep.
constexpr uint64_t kLingerTime = kMillisecond;
constexpr uint64_t kPollInterval = 4 * kMicrosecond;

bool hasOtherCpus() {
  static const bool answer = platform::usableCpus() > 1;
  return answer;
}

}  // namespace

Lingerer::~Lingerer() {
  if (listedIn_) std::erase(listedIn_->lingerers_, this);
}

bool Spinner::hasRoom() const { return lingerers_.size() < kMaxLingerers && hasOtherCpus(); }

bool Spinner::spinsForStreams() const { return policy_.spinsForStreams() && hasOtherCpus(); }

void Spinner::add(Lingerer& lingerer, uint64_t firstLook, bool isPaced) {
  if (!lingerer.listedIn_) lingerers_.push_back(&lingerer);
  lingerer.listedIn_ = this;
  lingerer.isPaced_ = isPaced;
  lingerer.nextLook_ = firstLook;
  lingerer.sleepsAt_ = 0;
}

void Spinner::dropUnparked() {
  std::erase_if(lingerers_, [](Lingerer* lingerer) {
    if (!lingerer->isParked()) lingerer->listedIn_ = nullptr;
    return !lingerer->listedIn_;
  });
}

void Spinner::lookAtDue(uint64_t now, bool closely) {
  bool someLeft = false;
  for (Lingerer* lingerer : lingerers_) {
    if (!lingerer->isParked()) continue;
    if (now < lingerer->nextLook_ && (!closely || lingerer->isPaced_)) continue;
    lingerer->nextLook_ = now + kLookInterval;
    if (lingerer->mayHaveNews()) {
      lingerer->wakeParked();
    } else if (lingerer->sleepsAt_ == 0) {
      lingerer->sleepsAt_ = now + kLingerTime;
    } else if (now >= lingerer->sleepsAt_) {
      lingerer->fallAsleep();
      lingerer->listedIn_ = nullptr;
      someLeft = true;
    }
  }
  if (someLeft) dropUnparked();
}

void Spinner::lookAtAll() {
  dropUnparked();
  if (lingerers_.empty()) return;
  for (Lingerer* lingerer : lingerers_) lingerer->nextLook_ = 0;
  lookAtDue(platform::now(), true);
}

void Spinner::putAllToSleep() {
  for (Lingerer* lingerer : lingerers_) {
    if (lingerer->isParked()) lingerer->fallAsleep();
    lingerer->listedIn_ = nullptr;
  }
  lingerers_.clear();
}

void Spinner::beginUnlessInterrupted(uint64_t now) {
  Traffic& traffic = reactor_.traffic;
  if (deadline_ != 0 && traffic == trafficAtStart_) return;
  const Expectation answer =
      std::exchange(traffic.wokePeer, false) ? Expectation::kLateAnswer : Expectation::kAnswer;
  deadline_ = policy_.begin(traffic.receivedSinceSend > 0 ? Expectation::kStream : answer, now);
  trafficAtStart_ = traffic;
}

template <typename Look, typename MustStop>
bool Spinner::spin(Look look, bool needsPolling, MustStop mustStop) {
  uint64_t now = platform::now();
  beginUnlessInterrupted(now);
  for (uint64_t nextPoll = now + kPollInterval; now < deadline_; now = platform::now()) {
    const bool pollIsDue = now >= nextPoll;
    if (pollIsDue || needsPolling) reactor_.poll(0);
    if (look(now)) {
      deadline_ = 0;
      policy_.recordCatch(now);
      return true;
    }
    if (pollIsDue) {
      if (mustStop(now)) return false;
      nextPoll = platform::now() + kPollInterval;
    }
    relax();
  }
  deadline_ = 0;
  policy_.recordMiss(now);
  putAllToSleep();
  return false;
}

void Spinner::spinForLingerers(const std::function<bool(uint64_t)>& mustStop) {
  dropUnparked();
  if (lingerers_.empty()) return;
  const size_t wokenBefore = reactor_.wokenCount();
  const auto look = [&](uint64_t now) {
    lookAtDue(now, policy_.expectsAnswer());
    return reactor_.wokenCount() > wokenBefore;
  };
  const auto needsPolling = [](const Lingerer* lingerer) { return lingerer->needsPolling(); };
  spin(look, std::any_of(lingerers_.begin(), lingerers_.end(), needsPolling), mustStop);
}

bool Spinner::spinUntil(const std::function<bool()>& look, uint64_t firstLook, bool needsPolling) {
  if (!hasOtherCpus()) return false;
  const auto lookIfDue = [&](uint64_t now) {
    if (now < firstLook && !policy_.expectsAnswer()) return false;
    firstLook = now + kLookInterval;
    return look();
  };
  return spin(lookIfDue, needsPolling, [](uint64_t) { return false; });
}

void Spinner::poll(int timeoutMs) {
  // Nobody would wake this thread for a lingerer. The caller looks again, and then sleeps.
  if (timeoutMs != 0 && isWatching()) return spinForLingerers([](uint64_t) { return false; });
  reactor_.poll(timeoutMs);
  lookAtAll();
}

}  // namespace ipc
