#include "platform/linux/unix_socket.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <system_error>

namespace ipc::platform {
namespace {

// A name that is no path is abstract, so that it dies with its socket. Such names have no
// permissions, which is why both sides check the other's uid.
int callWithAddress(int (*call)(int, const sockaddr*, socklen_t), const Handle& socket,
                    const std::string& name) {
  const std::string text = isPath(name) ? name : std::string(1, '\0') + "ipc-channel/" + name;
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  const socklen_t size =
      offsetof(sockaddr_un, sun_path) + text.copy(address.sun_path, sizeof address.sun_path);
  const auto* generic = reinterpret_cast<const sockaddr*>(&address);
  return retryInterrupted([&] { return call(socket->fd, generic, size); }) < 0 ? errno : 0;
}

std::string describeRefusal(int number) {
  switch (number) {
    case EADDRINUSE:
      return "the name is in use";
    case ENOENT:
      return "its folder does not exist";
    case EACCES:
      return "permission is denied. The folder must let this user in, and a server's file is "
             "closed to other users unless the server has `trustedUids`";
    case EPROTOTYPE:
      return "the socket there is not an IpcServer's";
    default:
      return std::generic_category().message(number);
  }
}

}  // namespace

bool fitsSocketAddress(const std::string& path) {
  return path.size() < sizeof sockaddr_un::sun_path;
}

std::string procPath(const Handle& handle) { return "/proc/self/fd/" + std::to_string(handle->fd); }

Handle createSocket() {
  return own(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0), "socket");
}

int bindSocket(const Handle& socket, const std::string& name) {
  return callWithAddress(bind, socket, name);
}

int connectSocket(const Handle& socket, const std::string& name) {
  if (fitsSocketAddress(name)) return callWithAddress(connect, socket, name);
  const int file = open(name.c_str(), O_PATH | O_CLOEXEC);
  return file < 0 ? errno : callWithAddress(connect, socket, procPath(own(file, "open")));
}

void startListening(const Handle& socket, int backlog) {
  if (listen(socket->fd, backlog) < 0) throwSystemError("listen");
}

Handle acceptSocket(const Handle& listener) {
  const int fd =
      retryInterrupted([&] { return accept4(listener->fd, nullptr, nullptr, SOCK_CLOEXEC); });
  return fd < 0 && errno == EAGAIN ? nullptr : own(fd, "accept4");
}

bool awaitReadable(const Handle& socket, int timeoutMs) {
  pollfd request{socket->fd, POLLIN, 0};
  return retryInterrupted([&] { return poll(&request, 1, timeoutMs); }) > 0;
}

bool trusts(const Trust& trust, const Peer& peer) {
  return trust.anyUser || *peer.uid == geteuid() ||
         std::find(trust.uids.begin(), trust.uids.end(), *peer.uid) != trust.uids.end();
}

void checkServer(const Trust& trust, const Peer& server) {
  if (trusts(trust, server)) return;
  throw Error(ErrorCode::kConnect, "the server belongs to uid " + std::to_string(*server.uid) +
                                       ", which is not in `trustedUids`");
}

void throwRefusal(const char* syscall, int number) {
  if (number == EMFILE || number == ENFILE || number == ENOMEM || number == ENOBUFS) {
    throwSystemError(syscall, number);
  }
  throw Error(ErrorCode::kConnect, describeRefusal(number), syscall, number);
}

}  // namespace ipc::platform
