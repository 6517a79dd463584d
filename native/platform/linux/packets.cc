#include "platform/linux/packets.h"

#include <sys/socket.h>

#include <algorithm>
#include <cstring>

#include "platform/linux/descriptor.h"
#include "platform/linux/gvisor.h"

namespace ipc::platform {
namespace {

constexpr int kScmPidfd = 4;  // Older headers lack SCM_PIDFD.

// Twice the kernel's 253 descriptors: whoever made the socket may have switched on other control
// messages, and truncation must mean nothing but a full descriptor table.
struct alignas(cmsghdr) ControlBuffer {
  char bytes[CMSG_SPACE(2 * 253 * sizeof(int))];
};

int socketOption(int fd, int name) {
  int value = -1;
  socklen_t size = sizeof value;
  getsockopt(fd, SOL_SOCKET, name, &value, &size);
  return value;
}

msghdr messageOf(std::span<const iovec> parts) {
  msghdr message{};
  message.msg_iov = const_cast<iovec*>(parts.data());
  message.msg_iovlen = parts.size();
  return message;
}

void attachDescriptors(msghdr& message, ControlBuffer& control, std::span<Handle* const> handles) {
  message.msg_control = control.bytes;
  message.msg_controllen = CMSG_SPACE(handles.size() * sizeof(int));
  std::memset(control.bytes, 0, message.msg_controllen);
  auto* header = reinterpret_cast<cmsghdr*>(control.bytes);
  header->cmsg_level = SOL_SOCKET;
  header->cmsg_type = SCM_RIGHTS;
  header->cmsg_len = CMSG_LEN(handles.size() * sizeof(int));
  for (size_t i = 0; i < handles.size(); i++) {
    std::memcpy(CMSG_DATA(header) + i * sizeof(int), &(*handles[i])->fd, sizeof(int));
  }
}

std::vector<Handle> ownDescriptors(ControlBuffer& control, size_t length) {
  std::vector<Handle> handles;
  // Walked by hand because musl's CMSG_NXTHDR does not compile without warnings.
  for (size_t offset = 0; offset + sizeof(cmsghdr) <= length;) {
    auto* header = reinterpret_cast<cmsghdr*>(control.bytes + offset);
    if (header->cmsg_len < sizeof(cmsghdr)) break;
    offset += CMSG_ALIGN(header->cmsg_len);
    const bool rights = header->cmsg_type == SCM_RIGHTS;
    if (header->cmsg_level != SOL_SOCKET || (!rights && header->cmsg_type != kScmPidfd)) continue;
    for (size_t at = 0; CMSG_LEN(at + sizeof(int)) <= header->cmsg_len; at += sizeof(int)) {
      int fd;
      std::memcpy(&fd, CMSG_DATA(header) + at, sizeof fd);
      Handle handle(new NativeHandle{fd});
      if (rights) handles.push_back(std::move(handle));
    }
  }
  return handles;
}

// A peer that closes with unread packets of its own makes one read here fail with ECONNRESET.
// What it had sent follows. gVisor gives the packets first, and then that error for good.
template <typename Read>
ssize_t readPastReset(Read read) {
  for (int attempt = 0; attempt < 2; attempt++) {
    const ssize_t size = retryInterrupted(read);
    if (size >= 0 || errno != ECONNRESET) return size;
  }
  return 0;
}

struct Peek {
  // `controlBytes` bounds how many are installed.
  void read(int fd, size_t controlBytes = sizeof(ControlBuffer)) {
    handles.clear();
    iovec data{start.data(), start.size()};
    ControlBuffer control;
    auto* first = reinterpret_cast<cmsghdr*>(control.bytes);
    msghdr message = messageOf({&data, 1});
    message.msg_control = control.bytes;
    const auto call = [&] {
      // At the end of the packets, gVisor leaves the buffer and its length as they were.
      *first = {};
      message.msg_controllen = controlBytes;
      return recvmsg(fd, &message, MSG_PEEK | MSG_TRUNC | MSG_CMSG_CLOEXEC | MSG_DONTWAIT);
    };
    size = readPastReset(call);
    // The first 0 is not the end: the kernel looks at the queue before the peer's state, and a last
    // packet and a close can both come in between. But a peer's empty packet also reads as 0, and
    // its descriptors must not be installed twice.
    if (size == 0 && first->cmsg_len == 0) size = readPastReset(call);
    number = size < 0 ? errno : 0;
    isCut = message.msg_flags & MSG_CTRUNC;
    hasControl = size >= 0 && first->cmsg_len != 0;
    if (hasControl) handles = ownDescriptors(control, message.msg_controllen);
  }

  std::span<uint8_t> start;
  ssize_t size = 0;
  int number = 0;      // The errno, if `size` is negative.
  bool isCut = false;  // Some descriptors are missing.
  bool hasControl = false;
  std::vector<Handle> handles = {};
};

// How many more descriptors this process can open, up to `most`.
size_t descriptorRoom(int fd, size_t most) {
  std::vector<Handle> copies;
  while (copies.size() < most) {
    Handle copy = tryDuplicate(fd);
    if (!copy) break;
    copies.push_back(std::move(copy));
  }
  return copies.size();
}

// gVisor does not say when the descriptor table is full, and those after the first that did not fit
// then stay open for good. It does report a buffer that is too small. So this asks for no more than
// there is room for, and believes only a buffer that came back exactly full.
void peekUnderGvisor(int fd, Peek& peek) {
  const auto readUpTo = [&](size_t count) {
    peek.read(fd, CMSG_LEN(count * sizeof(int)));
    return peek.handles.size();
  };
  size_t asked = 1;
  size_t count = readUpTo(asked);
  if (peek.size <= 0 || !peek.hasControl) return;
  while (count == asked && peek.isCut) {
    peek.handles.clear();
    asked = descriptorRoom(fd, std::min<size_t>(6 * count, 253));
    if (asked <= count) return;
    count = readUpTo(asked);
  }
  if (count > 0 && (count == asked || readUpTo(count) == count)) return;
  peek.isCut = true;
  // Whoever made the socket may have asked for credentials, which take the descriptors' room.
  const int off = 0;
  setsockopt(fd, SOL_SOCKET, SO_PASSCRED, &off, sizeof off);
}

}  // namespace

bool isPacketSocket(int fd) {
  return socketOption(fd, SO_DOMAIN) == AF_UNIX && socketOption(fd, SO_TYPE) == SOCK_SEQPACKET;
}

SendStatus sendPacket(int fd, std::span<const iovec> parts, std::span<Handle* const> handles) {
  msghdr message = messageOf(parts);
  ControlBuffer control;
  if (!handles.empty()) attachDescriptors(message, control, handles);

  // O_NONBLOCK would be shared with every process that ever held this socket.
  const auto call = [&] { return sendmsg(fd, &message, MSG_DONTWAIT | MSG_NOSIGNAL); };
  if (retryInterrupted(call) >= 0) return SendStatus::kSent;
  if (errno == EAGAIN) {
    // The usual buffer holds kPortCapacityPackets, but net.core.wmem_default may be lower. And a
    // stream of large packets on a plain socket stalls less often in a larger one.
    const int wanted = 256 * 1024;
    setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &wanted, sizeof wanted);
    if (retryInterrupted(call) >= 0) return SendStatus::kSent;
  }
  if (errno == EAGAIN) return SendStatus::kFull;
  if (errno == EPIPE || errno == ECONNRESET || errno == ENOTCONN) return SendStatus::kPeerClosed;
  throwSystemError("sendmsg");
}

Peeked peekPacket(int fd, std::span<uint8_t> start) {
  Peek peek{start};
  if (isGvisor()) {
    peekUnderGvisor(fd, peek);
  } else {
    peek.read(fd);
  }
  if (peek.number == EAGAIN) return {ReceiveStatus::kEmpty};
  if (peek.size == 0 || peek.number == ENOTCONN) return {ReceiveStatus::kPeerClosed};
  if (peek.size < 0) throwSystemError("recvmsg", peek.number);
  if (peek.isCut) throwSystemError("recvmsg", EMFILE);
  return {ReceiveStatus::kReceived, static_cast<size_t>(peek.size), std::move(peek.handles)};
}

ssize_t takePacket(int fd, std::span<const iovec> parts) {
  msghdr message = messageOf(parts);
  return readPastReset([&] { return recvmsg(fd, &message, MSG_DONTWAIT); });
}

}  // namespace ipc::platform
