#include "platform/port.h"

#include <sys/socket.h>

#include "platform/linux/descriptor.h"
#include "platform/linux/gvisor.h"
#include "platform/linux/packets.h"

namespace ipc::platform {

std::pair<Port, Port> Port::createPair() {
  int fds[2];
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, fds) < 0)
    throwSystemError("socketpair");
  return {Port(own(fds[0], "socketpair"), isGvisor()), Port(own(fds[1], "socketpair"), isGvisor())};
}

Port Port::adopt(Handle handle) {
  if (!isPacketSocket(handle->fd)) {
    throw Error(ErrorCode::kProtocol, "it sent something else in place of a port");
  }
  return Port(std::move(handle), isGvisor());
}

SendStatus Port::send(std::span<const uint8_t> bytes, std::span<Handle* const> handles) {
  const iovec data{const_cast<uint8_t*>(bytes.data()), bytes.size()};
  return sendPacket(handle_->fd, {&data, 1}, handles);
}

ReceiveStatus Port::receive(Packet& packet) {
  uint8_t bytes[kMaxPacketBytes];
  Peeked peeked = peekPacket(handle_->fd, bytes);
  if (peeked.status != ReceiveStatus::kReceived) return peeked.status;

  // qemu-user skips a read that has no buffer.
  const iovec data{bytes, sizeof bytes};
  takePacket(handle_->fd, {&data, 1});
  if (peeked.size > kMaxPacketBytes || peeked.handles.size() > kMaxPacketHandles) {
    throw Error(ErrorCode::kProtocol, "it sent an oversized packet");
  }
  packet.bytes.assign(bytes, bytes + peeked.size);
  packet.handles = std::move(peeked.handles);
  return ReceiveStatus::kReceived;
}

}  // namespace ipc::platform
