#pragma once

#include <cstdint>
#include <deque>
#include <span>
#include <unordered_set>
#include <vector>

#include "platform/port.h"
#include "platform/windows/port_handle.h"

namespace ipc::platform {

// One attempt to send a packet's handles to the process that hosts the carrier's peer. A port
// that changes process takes its queue's handles along, and those of the ports among them.
//
// The steps are ordered so that the sender may be killed anywhere:
//  1. Lock the peer and every end that moves, which keeps other handles out of their queues.
//  2. Duplicate each handle into the new host, noting it where that host will look, and write the
//     message to the pipe. Only this step can fail, and it is then undone.
//  3. Name the new host in each end, outermost first, so all that it hosts is within its reach.
//  4. Publish the packet.
// After a death before step 4, the new host finds an unfinished packet and closes what is in it.
class Transfer {
 public:
  struct Load {
    std::span<const uint8_t> message;
    std::span<Handle* const> handles;
    Cursor start;  // The peer's `written` before and after.
    Cursor finish;
  };

  static SendStatus send(PortHandle& carrier, const Load& load);

 private:
  struct Moving {
    End* end;
    SharedLock::Guard guard;
  };

  Transfer(PortHandle& carrier, const Load& load) : carrier_(carrier), load_(load) {}

  bool lockMovingEnds(DWORD patienceMs);
  bool lockEnd(End& end, DWORD patienceMs);
  bool mayEnclosePeer() const;
  SendStatus deliver();
  void closePorts();
  bool copyHandles();
  bool stage(HANDLE handle, Kind kind, uint32_t side = 0);
  bool copyQueue(End& end);
  void undoCopies() noexcept;
  void changeHost();

  template <typename Visit>
  void forPorts(Visit visit) const {
    for (Handle* handle : load_.handles) {
      if ((*handle)->kind == Kind::kPort) visit(static_cast<PortHandle&>(**handle));
    }
  }

  PortHandle& carrier_;
  const Load load_;
  std::shared_ptr<Process> host_;
  // Members end in reverse order: locks go before their views, and slow closing comes last.
  std::vector<UniqueHandle> leftBehind_;
  std::vector<HandleValue> originals_;
  std::vector<Slot*> copied_;  // Slots of the moving queues, in step with `originals_`.
  std::vector<Slot*> staged_;  // Slots of the packet itself.
  std::deque<End> innerEnds_;
  std::unordered_set<uint64_t> movingIds_;
  std::vector<Moving> moving_;  // Each comes after the end in whose queue it waits.
  SharedLock::Guard peerGuard_;
};

}  // namespace ipc::platform
