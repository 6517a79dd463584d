#include "core/offer.h"

#include <chrono>
#include <system_error>

#include "core/handle_transfer.h"
#include "platform/child.h"
#include "platform/error.h"

namespace ipc {

using platform::Admission;
using platform::Port;
using platform::ReceiveStatus;

namespace {

constexpr uint64_t kToken = 1;
constexpr auto kShortageDelay = std::chrono::milliseconds(50);
// 30 s in all. Counted in polls, so that time spent suspended is left out.
constexpr int kClaimPolls = 300;
constexpr int kClaimPollMs = 100;

template <typename Run>
std::thread startThread(Run run) {
  try {
    return std::thread(run);
  } catch (const std::system_error&) {
    throw Error(ErrorCode::kLimit, "This process is at its limit of threads. See `ulimit -u`.");
  }
}

void takeReports(platform::Poller& poller, int timeoutMs) {
  std::vector<uint64_t> tokens;
  poller.poll(timeoutMs, tokens);
}

class ScopedWatch {
 public:
  ScopedWatch(platform::Poller& poller, platform::Handle& handle)
      : poller_(poller), handle_(*handle) {
    poller_.watch(handle_, kToken);
  }
  ~ScopedWatch() { poller_.unwatch(handle_); }

 private:
  platform::Poller& poller_;
  platform::NativeHandle& handle_;
};

// Returns false once the poller has been interrupted.
bool awaitNews(platform::Poller& poller, platform::Handle& handle) {
  const ScopedWatch watch(poller, handle);
  if (!poller.awaitReports()) return false;
  takeReports(poller, 0);
  return true;
}

}  // namespace

Offer::Offer(std::string name, platform::Trust trust, Port reading)
    : reading_(std::move(reading)),
      entrance_(std::in_place, std::move(name), Admission::kOneClient, std::move(trust)),
      thread_(startThread([this] { serve(); })) {}

Offer::~Offer() {
  isWithdrawn_ = true;
  poller_.interrupt();
  thread_.join();
}

void Offer::serve() noexcept {
  while (!isWithdrawn_) {
    try {
      if (tryHandOver()) break;
    } catch (const Error& error) {
      if (error.code == ErrorCode::kLimit || error.code == ErrorCode::kConnect) {
        // The old listener holds the name while a child that is starting has a copy of it.
        std::this_thread::sleep_for(kShortageDelay);
      } else {
        claimant_ = {};
        break;
      }
    } catch (const std::bad_alloc&) {
      std::this_thread::sleep_for(kShortageDelay);
    }
  }
  entrance_.reset();
  reading_ = {};
}

bool Offer::tryHandOver() {
  if (!claimant_) {
    if (!awaitNews(poller_, entrance_->handle())) return false;
    auto connection = entrance_->accept();
    if (!connection) return false;
    claimant_ = std::move(connection->port);
  }
  platform::Handle* const carried[] = {&reading_.handle()};
  deliverPacket(claimant_, {.kind = PacketKind::kHello}, carried);
  return true;
}

Claim claimOffer(const std::string& name, const platform::Trust& trust) {
  platform::Poller poller;
  Port port = platform::Listener::connect(name, Admission::kOneClient, trust).port;
  platform::Packet packet;
  for (int polls = 0; polls < kClaimPolls; polls++) {
    const ReceiveStatus status = port.receive(packet);
    if (status == ReceiveStatus::kPeerClosed) throw Error(ErrorCode::kConnect, "it was withdrawn");
    if (status == ReceiveStatus::kReceived) {
      if (headerOf(packet.bytes).kind != PacketKind::kHello) violation("it did not say hello");
      return {Port::adopt(soleHandle(packet.handles)), std::move(port)};
    }
    const ScopedWatch watch(poller, port.handle());
    takeReports(poller, kClaimPollMs);
  }
  throw Error(ErrorCode::kConnect, "its process did not answer within 30 s");
}

Lifeline::Lifeline(Port port) : port_(std::move(port)), thread_(startThread([this] { watch(); })) {}

Lifeline::~Lifeline() {
  poller_.interrupt();
  thread_.join();
}

void Lifeline::watch() noexcept {
  try {
    platform::Packet packet;
    // An Offer sends nothing more, so any news is the end.
    while (port_.receive(packet) == ReceiveStatus::kEmpty) {
      if (!awaitNews(poller_, port_.handle())) return;
    }
  } catch (const std::exception&) {
    // A process that cannot watch must not outlive the offer either.
  }
  platform::exitAsOrphan();
}

}  // namespace ipc
