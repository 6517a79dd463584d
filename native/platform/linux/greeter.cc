#include "platform/linux/greeter.h"

#include <poll.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <system_error>

#include "platform/linux/unix_socket.h"
#include "platform/system.h"

namespace ipc::platform {
namespace {

constexpr auto kShortageDelay = std::chrono::milliseconds(10);
// 10 s in all. Counted in polls, so that time spent suspended is left out.
constexpr int kClientPolls = 1000;
constexpr int kClientPollMs = 10;

struct Greeting {
  // A packet that was sent before its reader asked for credentials reads as coming from uid 65534.
  // One that holds this number was sent afterwards.
  uint64_t challenge;
  uint32_t pid;
  Verdict verdict;
};

struct Credentials {
  uint32_t pid, uid, gid;
};

void askForCredentials(const Handle& socket, int isWanted) {
  if (setsockopt(socket->fd, SOL_SOCKET, SO_PASSCRED, &isWanted, sizeof isWanted) < 0) {
    throwSystemError("setsockopt");
  }
}

// A peer that has left is noticed by the next read.
void greet(const Handle& socket, uint64_t challenge, Verdict verdict = Verdict::kNone) {
  const Greeting greeting{challenge, static_cast<uint32_t>(getpid()), verdict};
  retryInterrupted(
      [&] { return send(socket->fd, &greeting, sizeof greeting, MSG_DONTWAIT | MSG_NOSIGNAL); });
}

// Older releases stamp the thread's id, which the kernel can match with the pid that it claims.
uint32_t processOf(pid_t thread, uint32_t claimed) {
  const bool matches = syscall(SYS_tgkill, claimed, thread, 0) == 0 || errno == EPERM;
  return matches ? claimed : static_cast<uint32_t>(thread);
}

// Returns false if the peer has left or sent something else. Fills `sender` if it is given.
bool readGreeting(const Handle& socket, Greeting& greeting, Peer* sender = nullptr) {
  // No room for descriptors.
  alignas(cmsghdr) char control[CMSG_SPACE(sizeof(ucred))] = {};
  iovec data{&greeting, sizeof greeting};
  msghdr message{};
  message.msg_iov = &data;
  message.msg_iovlen = 1;
  message.msg_control = control;
  message.msg_controllen = sizeof control;
  const ssize_t size =
      retryInterrupted([&] { return recvmsg(socket->fd, &message, MSG_DONTWAIT); });
  auto* header = reinterpret_cast<cmsghdr*>(control);
  if (size != sizeof greeting || header->cmsg_type != SCM_CREDENTIALS) return false;
  ucred stamp;
  std::memcpy(&stamp, CMSG_DATA(header), sizeof stamp);
  if (sender) *sender = {processOf(stamp.pid, greeting.pid), stamp.uid, stamp.gid};
  return true;
}

}  // namespace

Greeter::Greeter(Handle listener, Admission admission, Trust trust)
    : listener_(std::move(listener)), admission_(admission), trust_(std::move(trust)) {
  std::tie(lobby_, toLobby_) = Port::createPair();
  spare_ = duplicate(lobby()->fd);
  try {
    thread_ = std::thread([this] { run(); });
  } catch (const std::system_error&) {
    throw Error(ErrorCode::kLimit, "This process is at its limit of threads. See `ulimit -u`.");
  }
}

Greeter::~Greeter() {
  isStopping_ = true;
  shutdown(lobby()->fd, SHUT_WR);
  thread_.join();
}

std::optional<Connection> Greeter::accept() {
  const std::lock_guard lock(admitting_);
  Packet packet;
  if (lobby_.receive(packet) != ReceiveStatus::kReceived) return std::nullopt;
  Credentials client;
  std::memcpy(&client, packet.bytes.data(), sizeof client);
  return Connection{Port::adopt(std::move(packet.handles[0])),
                    {client.pid, client.uid, client.gid}};
}

void Greeter::run() noexcept {
  while (!isStopping_) {
    try {
      serve();
    } catch (const std::exception&) {
      // Something ran out. A client that was dropped for it connects again.
      std::this_thread::sleep_for(kShortageDelay);
    }
  }
}

void Greeter::serve() {
  if (!spare_) spare_ = tryDuplicate(lobby()->fd);
  std::vector<pollfd> requests;
  for (const Newcomer& newcomer : newcomers_) requests.push_back({newcomer.socket->fd, POLLIN, 0});
  requests.push_back({toLobby_.handle()->fd, POLLIN, 0});
  requests.push_back({listener_->fd, POLLIN, 0});
  if (retryInterrupted([&] { return poll(requests.data(), requests.size(), -1); }) < 0) {
    throwSystemError("poll");
  }
  for (size_t i = newcomers_.size(); i-- > 0;) {
    if (requests[i].revents == 0) continue;
    Newcomer newcomer = std::move(newcomers_[i]);
    newcomers_.erase(newcomers_.begin() + i);
    answer(newcomer);
  }
  if (requests.back().revents != 0) challengeNext();
}

void Greeter::challengeNext() {
  // Silent clients must not use up the descriptors.
  if (newcomers_.size() >= std::clamp<size_t>(handleLimit() / 8, 1, 256)) newcomers_.pop_front();
  spare_.reset();
  Newcomer newcomer{acceptSocket(listener_), randomBits()};
  if (!newcomer.socket) return;
  askForCredentials(newcomer.socket, true);
  greet(newcomer.socket, newcomer.challenge);
  newcomers_.push_back(std::move(newcomer));
}

void Greeter::answer(Newcomer& newcomer) {
  Greeting echo;
  Peer client;
  if (!readGreeting(newcomer.socket, echo, &client) || echo.challenge != newcomer.challenge) return;
  askForCredentials(newcomer.socket, false);
  const std::lock_guard lock(admitting_);
  Handle socket = std::move(newcomer.socket);
  greet(socket, 0, admit(socket, client));
}

Verdict Greeter::admit(Handle& socket, const Peer& client) {
  if (isTaken_) return Verdict::kTaken;
  const Credentials credentials{client.pid, *client.uid, *client.gid};
  Handle* const carried[] = {&socket};
  const std::span bytes(reinterpret_cast<const uint8_t*>(&credentials), sizeof credentials);
  if (toLobby_.send(bytes, carried) != SendStatus::kSent) return Verdict::kCrowded;
  isTaken_ = admission_ == Admission::kOneClient && trusts(trust_, client);
  return Verdict::kAdmitted;
}

Verdict meetGreeter(const std::function<void(const Handle&)>& connect, const Trust& trust,
                    Connection& connection) {
  int polls = 0;
  const auto countPoll = [&] {
    if (++polls < kClientPolls) return;
    throw Error(ErrorCode::kConnect,
                "the server did not say who it is within 10 s, as under gVisor it must. It may be "
                "suspended, out of descriptors, or outside the sandbox");
  };
  for (;; countPoll(), std::this_thread::sleep_for(kShortageDelay)) {
    Handle socket = createSocket();
    askForCredentials(socket, true);
    connect(socket);
    Greeting greeting;
    const auto awaitGreeting = [&](Peer* sender) {
      while (!awaitReadable(socket, kClientPollMs)) countPoll();
      return readGreeting(socket, greeting, sender);
    };
    if (!awaitGreeting(&connection.peer)) continue;
    checkServer(trust, connection.peer);
    greet(socket, greeting.challenge);
    if (!awaitGreeting(nullptr)) continue;
    askForCredentials(socket, false);
    connection.port = Port::adopt(std::move(socket));
    return greeting.verdict;
  }
}

}  // namespace ipc::platform
