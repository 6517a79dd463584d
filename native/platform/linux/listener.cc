#include "platform/listener.h"

#include <sys/socket.h>

#include <climits>

#include "platform/linux/greeter.h"
#include "platform/linux/gvisor.h"
#include "platform/linux/socket_file.h"
#include "platform/linux/unix_socket.h"

namespace ipc::platform {
namespace {

// Any user can connect, and none may keep this thread here. Poller::rearm reports the rest.
constexpr int kMaxStrangersPerCall = 256;

struct ListenerState final : ListenerRules {
  std::optional<Greeter> greeter;  // It has the socket, and the listener's handle is its lobby.
  std::optional<SocketFile> file;  // Destroyed first.
};

Peer peerOf(const Handle& socket) {
  ucred credentials;
  socklen_t size = sizeof credentials;
  if (getsockopt(socket->fd, SOL_SOCKET, SO_PEERCRED, &credentials, &size) < 0) {
    throwSystemError("getsockopt");
  }
  return {static_cast<uint32_t>(credentials.pid), credentials.uid, credentials.gid};
}

[[noreturn]] void throwNoPlace(Admission admission) {
  if (admission == Admission::kOneClient) {
    throw Error(ErrorCode::kConnect, "another client came first", "connect", EAGAIN);
  }
  throw Error(ErrorCode::kLimit,
              "The server is at its limit of waiting clients. Have it accept them, or raise the "
              "sysctl net.core.somaxconn.",
              "connect", EAGAIN);
}

const char* explainAbsence(const std::string& name, Admission admission, int number) {
  if (!isPath(name)) {
    return admission == Admission::kOneClient
               ? "no such server is open. It has had its one client or has closed, or it is in "
                 "another network namespace, as in another container. Only an IpcServer with a "
                 "`path` on a shared volume can be reached from there"
               : "no such server is open. It has closed or not yet started, or it is in another "
                 "network namespace, as in another container. To reach it from there, give it a "
                 "`path` on a shared volume";
  }
  return number == ENOENT ? "no such server is open, as there is no such file. It has closed or "
                            "not yet started, or its folder is not shared with this process"
                          : "no such server is open. The file is a dead server's, or no socket";
}

void connectOrThrow(const Handle& socket, const std::string& name, Admission admission) {
  const int number = connectSocket(socket, name);
  if (number == 0) return;
  if (number == EAGAIN) throwNoPlace(admission);
  // gVisor gives EINVAL for an abstract name in any network namespace but its first.
  const bool isAbsent = number == ECONNREFUSED || number == (isPath(name) ? ENOENT : EINVAL);
  if (!isAbsent) throwRefusal("connect", number);
  throw Error(ErrorCode::kConnect, explainAbsence(name, admission, number), "connect", number);
}

}  // namespace

Listener::Listener(const std::string& name, Admission admission, Trust trust)
    : handle_(createSocket()) {
  auto state = std::make_unique<ListenerState>();
  if (isPath(name)) {
    state->file.emplace(handle_, name, trust.anyUser || !trust.uids.empty());
  } else {
    if (const int number = bindSocket(handle_, name)) throwRefusal("bind", number);
    // A backlog of 0 holds one client, and the kernel refuses the next.
    startListening(handle_, admission == Admission::kOneClient && !isGvisor() ? 0 : INT_MAX);
  }
  if (isGvisor()) {
    state->greeter.emplace(duplicate(handle_->fd), admission, trust);
    handle_ = duplicate(state->greeter->lobby()->fd);
  }
  state->admission = admission;
  state->trust = std::move(trust);
  handle_->rules = std::move(state);
}

Connection Listener::connect(const std::string& name, Admission admission, const Trust& trust) {
  const auto reach = [&](const Handle& socket) { connectOrThrow(socket, name, admission); };
  if (isGvisor()) {
    Connection connection;
    if (meetGreeter(reach, trust, connection) != Verdict::kAdmitted) throwNoPlace(admission);
    return connection;
  }
  Handle socket = createSocket();
  reach(socket);
  const Peer peer = peerOf(socket);
  checkServer(trust, peer);
  return {Port::adopt(std::move(socket)), peer};
}

std::optional<Connection> Listener::accept() {
  auto& state = static_cast<ListenerState&>(*handle_->rules);
  // accept4 takes a descriptor before it looks for a client, so it could fail with nobody waiting.
  for (int count = 0; count < kMaxStrangersPerCall && awaitReadable(handle_, 0); count++) {
    if (state.greeter) {
      auto connection = state.greeter->accept();
      if (!connection || trusts(state.trust, connection->peer)) return connection;
      continue;
    }
    const bool oneClient = state.admission == Admission::kOneClient;
    // Accepting would free the one place. This refuses newcomers and keeps the waiting client.
    if (oneClient) shutdown(handle_->fd, SHUT_RD);
    Handle socket = acceptSocket(handle_);
    if (!socket) break;
    const Peer peer = peerOf(socket);
    if (trusts(state.trust, peer)) return Connection{Port::adopt(std::move(socket)), peer};
    if (oneClient) {
      throw Error(ErrorCode::kConnect, "its one place was taken by uid " +
                                           std::to_string(*peer.uid) +
                                           ", which is not in `trustedUids`");
    }
  }
  return std::nullopt;
}

}  // namespace ipc::platform
