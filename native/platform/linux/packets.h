#pragma once

// The system calls on a SEQPACKET socket, with each kernel's quirks. None waits.

#include <sys/uio.h>

#include "platform/port.h"

namespace ipc::platform {

bool isPacketSocket(int fd);

// One packet, of `parts` joined and up to 253 descriptors.
SendStatus sendPacket(int fd, std::span<const iovec> parts, std::span<Handle* const> handles);

struct Peeked {
  ReceiveStatus status;  // An empty packet counts as the end.
  size_t size = 0;       // Of the whole packet.
  std::vector<Handle> handles = {};
};

// Copies the start of the next packet and its descriptors, and leaves it queued. Throws kLimit if
// they find no room, where a plain read would destroy them.
Peeked peekPacket(int fd, std::span<uint8_t> start);

// Reads the next packet into `parts`, without its descriptors. Gives what recvmsg does.
ssize_t takePacket(int fd, std::span<const iovec> parts);

}  // namespace ipc::platform
