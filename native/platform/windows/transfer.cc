#include "platform/windows/transfer.h"

#include <algorithm>

#include "platform/system.h"
#include "platform/windows/closing.h"
#include "platform/windows/pipe.h"

namespace ipc::platform {

SendStatus Transfer::send(PortHandle& carrier, const Load& load) {
  // Two senders can each hold a lock that the other needs. Whoever loses patience first lets go of
  // everything, and stays away for a random time.
  for (DWORD patienceMs = 4; patienceMs < kLockPatienceMs; patienceMs *= 2) {
    {
      Transfer transfer(carrier, load);
      transfer.peerGuard_ = carrier.end.state(End::kPeers).lock.acquire();
      transfer.host_ = carrier.peerHost();
      if (!transfer.host_) return SendStatus::kPeerClosed;
      if (transfer.lockMovingEnds(patienceMs)) return transfer.deliver();
    }
    Sleep(1 + static_cast<DWORD>(randomBits() % std::min<DWORD>(patienceMs, 64)));
  }
  SharedLock::failStuck();
}

bool Transfer::lockMovingEnds(DWORD patienceMs) {
  bool locked = true;
  forPorts([&](PortHandle& port) { locked = locked && lockEnd(port.end, patienceMs); });
  // Within one process the queues stay as they are, so a long chain moves in constant time.
  if (!locked || (host_->isThis() && !mayEnclosePeer())) return locked;

  for (size_t next = 0; locked && next < moving_.size(); ++next) {
    End& end = *moving_[next].end;
    discardUnfinishedPacket(end);
    end.forUnreadSlots([&](const Slot& slot) {
      if (!locked || slot.kind != Kind::kPort) return;
      locked = lockEnd(innerEnds_.emplace_back(toHandle(slot.value), slot.side), patienceMs);
    });
  }
  return locked;
}

bool Transfer::lockEnd(End& end, DWORD patienceMs) {
  if (!movingIds_.insert(end.id()).second || end.state().host != thisProcess()) End::failCorrupt();
  if (end.id() == carrier_.end.peerId()) return true;  // Its lock is `peerGuard_`.
  SharedLock::Guard guard = end.state().lock.tryAcquire(patienceMs);
  if (!guard) return false;
  moving_.push_back({&end, std::move(guard)});
  return true;
}

bool Transfer::mayEnclosePeer() const { return carrier_.end.state(End::kPeers).queued != 0; }

SendStatus Transfer::deliver() {
  if (movingIds_.contains(carrier_.end.peerId())) {
    closePorts();
    return SendStatus::kSent;
  }
  try {
    const SendStatus status =
        copyHandles() ? writeMessage(carrier_.pipe.get(), load_.message) : SendStatus::kPeerClosed;
    if (status != SendStatus::kSent) {
      undoCopies();
      return status;
    }
  } catch (...) {
    undoCopies();
    throw;
  }
  if (!host_->isThis()) changeHost();
  forPorts([](PortHandle& port) {
    port.end.state().queued = 1;
    port.held = false;
  });
  carrier_.end.state(End::kPeers).written = load_.finish;
  return SendStatus::kSent;
}

// The packet would hold the only end that could read it, so all in it is out of reach for good.
void Transfer::closePorts() {
  moving_.clear();
  peerGuard_.reset();
  forPorts([](PortHandle& port) {
    port.held = false;
    closeEnd(std::move(port.end));
  });
}

bool Transfer::copyHandles() {
  for (Handle* handle : load_.handles) {
    const Kind kind = (*handle)->kind;
    const auto* port = kind == Kind::kPort ? static_cast<PortHandle*>(handle->get()) : nullptr;
    if (!stage((*handle)->object.get(), kind, port ? port->end.side() : 0)) return false;
    if (port && !stage(port->pipe.get(), Kind::kPipe)) return false;
  }
  if (host_->isThis()) return true;
  for (Moving& moving : moving_) {
    if (!copyQueue(*moving.end)) return false;
  }
  leftBehind_.reserve(originals_.size());
  return true;
}

bool Transfer::stage(HANDLE handle, Kind kind, uint32_t side) {
  const uint32_t position = load_.start.slots + static_cast<uint32_t>(staged_.size());
  Slot& slot = carrier_.end.slot(position, End::kPeers);
  slot = {0, 0, kind, side};
  staged_.push_back(&slot);
  carrier_.end.state(End::kPeers).stagedSlots = position + 1;
  return host_->give(handle, slot.value);
}

bool Transfer::copyQueue(End& end) {
  const size_t first = copied_.size();
  end.forUnreadSlots([&](Slot& slot) {
    slot.copy = 0;
    originals_.push_back(slot.value);
    copied_.push_back(&slot);
  });
  end.state().destination = host_->id();
  for (size_t i = first; i < copied_.size(); ++i) {
    if (!host_->give(toHandle(originals_[i]), copied_[i]->copy)) return false;
  }
  return true;
}

// Innermost first, so that what remains is always within the other process's reach.
void Transfer::undoCopies() noexcept {
  for (size_t i = copied_.size(); i-- > 0;) host_->takeBack(copied_[i]->copy);
  for (Moving& moving : moving_) moving.end->state().destination = kNobody;
  for (Slot* slot : staged_) host_->takeBack(slot->value);
  carrier_.end.state(End::kPeers).stagedSlots = load_.start.slots;
}

void Transfer::changeHost() {
  for (Slot* slot : copied_) slot->value = slot->copy;
  for (HandleValue original : originals_) leftBehind_.emplace_back(toHandle(original));
  for (Moving& moving : moving_) {
    moving.end->state().host = host_->id();
    moving.end->state().destination = kNobody;
  }
  // Whoever watches the far ends must now look out for another process's death.
  for (Moving& moving : moving_) carrier_.ringer.ring(moving.end->state(End::kPeers).bell);
}

}  // namespace ipc::platform
