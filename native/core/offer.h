#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <thread>

#include "core/entrance.h"
#include "platform/poller.h"

namespace ipc {

// Hands the reading end of a link to the one process that asks for it by name. A thread of its own
// does that, so the owner may be blocked or busy meanwhile. The claimant's connection stays open
// for as long as this object lives.
class Offer {
 public:
  Offer(std::string name, platform::Trust trust, platform::Port reading);
  ~Offer();

 private:
  void serve() noexcept;
  bool tryHandOver();

  std::atomic<bool> isWithdrawn_ = false;
  platform::Poller poller_;
  // The thread has these three until it is joined.
  platform::Port reading_;
  std::optional<Entrance> entrance_;
  platform::Port claimant_;
  std::thread thread_;
};

struct Claim {
  platform::Port reading;
  platform::Port connection;  // Its peer closes when the Offer ends.
};

// Waits for the thread of the Offer called `name`. Throws kConnect.
Claim claimOffer(const std::string& name, const platform::Trust& trust);

// Ends this process when the peer of a port closes, whatever its other threads are doing.
class Lifeline {
 public:
  explicit Lifeline(platform::Port port);
  ~Lifeline();

 private:
  void watch() noexcept;

  platform::Port port_;
  platform::Poller poller_;
  std::thread thread_;
};

}  // namespace ipc
