#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "platform/handle.h"

namespace ipc::platform {

inline constexpr size_t kMaxPacketBytes = 2048;
inline constexpr size_t kMaxPacketHandles = 250;

// Each direction of a port holds at least this many unread packets, as long as their bytes add
// up to no more than kPortCapacityBytes. Their handles do not count.
inline constexpr size_t kPortCapacityPackets = 128;
inline constexpr size_t kPortCapacityBytes = 24 * 1024;

struct Packet {
  std::vector<uint8_t> bytes;
  std::vector<Handle> handles;
};

enum class SendStatus { kSent, kFull, kPeerClosed };
enum class ReceiveStatus { kReceived, kEmpty, kPeerClosed };

// One end of a two-way, ordered packet pipe. No call waits for the peer.
//
// An end is open while a process holds it or while it sits in an unread packet of an open end.
// Closing an end, or the death of its holder, closes everything in its unread packets.
class Port {
 public:
  Port() = default;
  static std::pair<Port, Port> createPair();

  // Throws kProtocol unless `handle` is a port. Needs no new resources.
  static Port adopt(Handle handle);

  // Sends 1 to kMaxPacketBytes bytes and up to kMaxPacketHandles handles, all or nothing.
  //
  // After kSent the packet outlives this process. Ports among the handles have then moved, with
  // their unread packets, and the caller may only destroy what is left of them; regions and files
  // were copied and stay usable. After any other outcome every handle is as usable as before.
  // No port being sent is watched. Throws kLimit when handles run out.
  SendStatus send(std::span<const uint8_t> bytes, std::span<Handle* const> handles = {});

  // Fills `packet` with the next one. kPeerClosed comes after the last packet, as soon as the
  // peer's close has returned, and from then on, also to a later holder of this end.
  //
  // Throws kLimit, leaving the packet queued, if there is no room for its handles. Throws
  // kProtocol for a packet that send() could not have made.
  ReceiveStatus receive(Packet& packet);

  // Under gVisor, the handles in a closed end's unread packets stay open until the other end is
  // closed too. Where this is true, whoever sends handles must watch for kPeerClosed and then
  // close.
  bool pinsSentHandles() const { return pinsSentHandles_; }

  explicit operator bool() const { return handle_ != nullptr; }
  Handle& handle() { return handle_; }

 private:
  explicit Port(Handle handle, bool pinsSentHandles = false)
      : handle_(std::move(handle)), pinsSentHandles_(pinsSentHandles) {}

  Handle handle_;
  bool pinsSentHandles_ = false;
};

}  // namespace ipc::platform
