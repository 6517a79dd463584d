#pragma once

#include <atomic>
#include <cstdint>

#include "platform/windows/inbox.h"
#include "platform/windows/kinds.h"
#include "platform/windows/shared_lock.h"

namespace ipc::platform {

// A handle in an unread packet. A port takes two: its section, and then its pipe.
struct Slot {
  HandleValue value;  // In the end's host.
  HandleValue copy;   // In the end's destination, while it has one.
  Kind kind;
  uint32_t side;  // Of a port: which end of its pair.
};

// How many bytes and slots have passed through a queue. Both wrap.
struct alignas(8) Cursor {
  uint32_t bytes;
  uint32_t slots;
};

// One end of a pair, and its queue: the packets in its pipe, and their slots.
//
// Windows has no place for a handle in transit but some process's table. So every end has a host:
// the process that holds it, or that hosts the end in whose queue it waits. The handles in an
// end's queue are all in its host. An end is open for as long as it has a host that is alive.
struct alignas(64) EndState {
  // Held to add handles to the queue, and to change the host. Plain bytes and reading need none.
  SharedLock lock;
  std::atomic<ProcessId> host;         // Changed only by the host. kNobody once closed.
  std::atomic<ProcessId> destination;  // The next host, while the slots are being copied to it.
  Bell bell;
  std::atomic<Cursor> written;  // Storing it is what sends the packet that is in the pipe.
  std::atomic<Cursor> read;
  // Ahead of written.slots during a send, and for good if the sender died in it.
  std::atomic<uint32_t> stagedSlots;
  std::atomic<uint32_t> queued;  // 1 while this end is in a packet, 0 while somebody holds it.
};
static_assert(std::atomic<Cursor>::is_always_lock_free);

// A view of the section that a pair of ports shares, from one of its two sides.
class End {
 public:
  static constexpr uint32_t kQueueBytes = 32 * 1024;
  static constexpr uint32_t kQueueSlots = 64 * 1024;

  static UniqueHandle reserveSection();
  // Makes a pair in a fresh section. Gives its side 0, which this process hosts.
  static End startPair(HANDLE section, ProcessId peerHost);

  // Does not own `section`. Throws kProtocol unless it is a pair's.
  End(HANDLE section, uint32_t side);

  uint32_t side() const { return side_; }
  // The same in every view of this end.
  uint64_t id() const;
  uint64_t peerId() const { return id() ^ 1; }

  // The parts of this end, or of its peer.
  enum Whose : uint32_t { kOwn, kPeers };
  EndState& state(Whose whose = kOwn) const;
  // Throws kLimit if its memory cannot be committed.
  Slot& slot(uint32_t position, Whose whose = kOwn);

  // A client offers side 1 to a server, which takes it unless the client withdraws it first. This
  // is true for whichever of them calls first.
  bool settleOffer();

  // Calls `visit` with each slot of this end's queue from `first` up to `last`.
  template <typename Visit>
  void forSlots(uint32_t first, uint32_t last, Visit visit) {
    if (last - first > kQueueSlots) failCorrupt();
    for (; first != last; ++first) visit(slot(first));
  }
  template <typename Visit>
  void forUnreadSlots(Visit visit) {
    forSlots(state().read.load().slots, state().written.load().slots, visit);
  }

  [[noreturn]] static void failCorrupt();

 private:
  struct Layout;

  explicit End(HANDLE section);
  void commitUpTo(const void* end);

  View<Layout> layout_;
  uint32_t side_ = 0;
  size_t committed_ = 0;  // In this view's own count, which no peer can falsify.
};

}  // namespace ipc::platform
