#include "core/server.h"

#include <algorithm>

#include "core/handle_transfer.h"
#include "platform/error.h"
#include "platform/system.h"

namespace ipc {

using platform::Admission;
using platform::Port;

namespace {

constexpr int kMaxAcceptsPerCall = 64;

// A client says hello before its connect returns, so the oldest of this many silent ones can go.
size_t silentClientLimit() { return std::clamp<size_t>(platform::handleLimit() / 4, 1, 1024); }

}  // namespace

Meeting connectToServer(const std::string& name, Admission admission,
                        const platform::Trust& trust) {
  if (admission == Admission::kOneClient) {
    auto [port, peer] = platform::Listener::connect(name, admission, trust);
    return {std::move(port), {}, peer};
  }
  auto [serversEnd, incoming] = Port::createPair();
  auto [port, peer] = platform::Listener::connect(name, admission, trust);
  platform::Handle* const carried[] = {&serversEnd.handle()};
  try {
    deliverPacket(port, {.kind = PacketKind::kHello}, carried);
  } catch (const Error& error) {
    if (error.code != ErrorCode::kDisconnected) throw;
    throw Error(ErrorCode::kConnect, "the server turned this client away");
  }
  return {std::move(port), std::move(incoming), peer};
}

Server::Newcomer::Newcomer(Server& server, platform::Connection connection)
    : connection(std::move(connection)), watch(server.reactor_, [this, &server] {
        hasNews = true;
        server.wakeParked();
      }) {}

Server::Server(Reactor& reactor, std::string name, Admission admission, platform::Trust trust)
    : Waitable(reactor),
      admission_(admission),
      entrance_(std::move(name), admission, std::move(trust)),
      watch_(reactor, [this] { wakeParked(); }) {}

std::optional<Meeting> Server::accept() {
  if (admission_ == Admission::kOneClient) {
    auto connection = acceptConnection();
    if (!connection) return std::nullopt;
    return Meeting{{}, std::move(connection->port), connection->peer};
  }

  for (int count = 0;; count++) {
    // The one to be dropped next may have spoken since the last poll.
    if (newcomers_.size() >= silentClientLimit()) newcomers_.front().hasNews = true;
    if (auto meeting = readHellos()) return meeting;
    if (count == kMaxAcceptsPerCall) {
      // A flood of silent clients must not hold up the thread. Watching afresh reports the rest.
      watch_.stop();
      watch_.arm(entrance_.handle());
      return std::nullopt;
    }
    auto connection = acceptConnection();
    if (!connection) return std::nullopt;
    if (newcomers_.size() >= silentClientLimit()) newcomers_.pop_front();
    newcomers_.emplace_back(*this, std::move(*connection));
  }
}

std::optional<platform::Connection> Server::acceptConnection() {
  auto connection = entrance_.accept([this] { watch_.stop(); });
  if (!connection) watch_.arm(entrance_.handle());
  return connection;
}

std::optional<Meeting> Server::readHellos() {
  for (auto next = newcomers_.begin(); next != newcomers_.end();) {
    const auto newcomer = next++;
    if (!newcomer->hasNews) continue;
    Port& port = newcomer->connection.port;
    std::optional<Meeting> meeting;
    try {
      platform::Packet packet;
      const auto status = port.receive(packet);
      if (status == platform::ReceiveStatus::kEmpty) {
        newcomer->watch.arm(port.handle());
        newcomer->hasNews = false;
        continue;
      }
      if (status == platform::ReceiveStatus::kReceived) {
        if (headerOf(packet.bytes).kind != PacketKind::kHello) violation("it did not say hello");
        Port outgoing = Port::adopt(soleHandle(packet.handles));
        newcomer->watch.stop();
        meeting = Meeting{std::move(outgoing), std::move(port), newcomer->connection.peer};
      }
    } catch (const Error& error) {
      if (error.code == ErrorCode::kLimit) {
        // A hello has one handle. If there is room for two, this packet is none, and would stop
        // the server for good. Another thread may just have made that room, so try it twice.
        Port::createPair();
        if (!std::exchange(newcomer->didNotFit, true)) {
          next = newcomer;
          continue;
        }
      }
      sendNotice(port, PacketKind::kRefusal);
    }
    newcomers_.erase(newcomer);
    if (meeting) return meeting;
  }
  return std::nullopt;
}

}  // namespace ipc
