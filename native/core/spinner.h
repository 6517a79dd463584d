#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "core/reactor.h"
#include "core/spin_policy.h"

namespace ipc {

// Something parked that can do without a wake-up from its peer for a while, because its news can be
// seen in shared memory. Until it falls asleep, only the spinner will notice that news.
class Lingerer : public Waitable {
 public:
  using Waitable::Waitable;

 protected:
  ~Lingerer();

  // Cheap, and takes nothing.
  virtual bool mayHaveNews() = 0;
  // Whether its news can only be learnt from the kernel.
  virtual bool needsPolling() const = 0;
  // Arranges for the reactor to report its news, or wakes whoever is parked.
  virtual void fallAsleep() noexcept = 0;

 private:
  friend class Spinner;

  Spinner* listedIn_ = nullptr;
  bool isPaced_ = false;
  uint64_t nextLook_ = 0;
  uint64_t sleepsAt_ = 0;  // 0 until the first look.
};

// The one place where a thread spins: once, for all that it waits on, when it has nothing else to
// do.
class Spinner {
 public:
  // Each look at a ring takes a cache line from its writer, so only an answer is watched closer.
  static constexpr uint64_t kLookInterval = 4 * kMicrosecond;

  explicit Spinner(Reactor& reactor) : reactor_(reactor) {}
  Spinner(const Spinner&) = delete;

  // Whether one more may linger. If not, it has to fall asleep at once.
  bool hasRoom() const;
  // For one that has just been parked. Its news is no answer if `isPaced`.
  void add(Lingerer& lingerer, uint64_t firstLook, bool isPaced);
  // Whether it must be given time again, as there may be lingerers.
  bool isWatching() const {
    return std::any_of(lingerers_.begin(), lingerers_.end(), std::mem_fn(&Lingerer::isParked));
  }

  // Spins until a parked object is woken. If none is in time, all lingerers fall asleep. If
  // `mustStop(now)` comes first they linger on, and the next call goes on with the same spin.
  void spinForLingerers(const std::function<bool(uint64_t)>& mustStop);
  // The same for a blocked thread: returns true as soon as `look` does, which it calls from
  // `firstLook` on.
  bool spinUntil(const std::function<bool()>& look, uint64_t firstLook, bool needsPolling);

  // Reactor::poll for a thread that has lingerers or may have slept.
  void poll(int timeoutMs);

  bool spinsForStreams() const;

 private:
  friend class Lingerer;

  template <typename Look, typename MustStop>
  bool spin(Look look, bool needsPolling, MustStop mustStop);
  void beginUnlessInterrupted(uint64_t now);
  void lookAtDue(uint64_t now, bool closely);
  void lookAtAll();
  void dropUnparked();
  void putAllToSleep();

  Reactor& reactor_;
  SpinPolicy policy_;
  std::vector<Lingerer*> lingerers_;  // Those that are no longer parked are dropped lazily.
  uint64_t deadline_ = 0;             // Of the spin in progress, or 0.
  Traffic trafficAtStart_;
};

}  // namespace ipc
