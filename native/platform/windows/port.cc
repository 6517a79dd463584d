#include "platform/port.h"

#include <algorithm>
#include <cstring>

#include "platform/windows/closing.h"
#include "platform/windows/pipe.h"
#include "platform/windows/port_handle.h"
#include "platform/windows/transfer.h"

namespace ipc::platform {
namespace {

// A packet is one message in the pipe: how many slots it takes, and then its bytes.
using SlotCount = uint16_t;
constexpr size_t kHeaderBytes = sizeof(SlotCount);
constexpr size_t kMaxMessageBytes = kHeaderBytes + kMaxPacketBytes;

static_assert(kPortCapacityBytes + kPortCapacityPackets * kHeaderBytes <= End::kQueueBytes);
static_assert(kPortCapacityPackets * kMaxPacketHandles * 2 <= End::kQueueSlots);

Cursor advance(Cursor start, size_t messageBytes, SlotCount slots) {
  return {start.bytes + static_cast<uint32_t>(messageBytes), start.slots + slots};
}

bool fitsQueue(Cursor from, Cursor to) {
  return to.bytes - from.bytes <= End::kQueueBytes && to.slots - from.slots <= End::kQueueSlots;
}

// Checks the slots and makes their Handles, which own nothing yet.
std::vector<Handle> prepareHandles(std::span<const Slot> slots) {
  std::vector<Handle> handles;
  for (auto slot = slots.begin(); slot != slots.end(); ++slot) {
    if (slot->kind != Kind::kPort) {
      if (slot->kind == Kind::kPipe || !isOfKind(toHandle(slot->value), slot->kind)) {
        End::failCorrupt();
      }
      handles.push_back(Handle(new NativeHandle(slot->kind, nullptr)));
      continue;
    }
    End end(toHandle(slot->value), slot->side);
    if (end.state().host != thisProcess() || !end.state().queued || ++slot == slots.end() ||
        slot->kind != Kind::kPipe || !isOfKind(toHandle(slot->value), Kind::kPipe)) {
      End::failCorrupt();
    }
    auto* port = new PortHandle(nullptr, nullptr, std::move(end));
    port->held = false;
    handles.push_back(Handle(port));
  }
  if (handles.size() > kMaxPacketHandles) End::failCorrupt();
  return handles;
}

void takeOwnership(std::span<const Handle> handles, std::span<const Slot> slots) noexcept {
  auto slot = slots.begin();
  for (const Handle& handle : handles) {
    handle->object.reset(toHandle(slot++->value));
    if (handle->kind != Kind::kPort) continue;
    auto& port = static_cast<PortHandle&>(*handle);
    port.pipe.reset(toHandle(slot++->value));
    port.end.state().queued = 0;
    port.held = true;
  }
}

// The message leaves the pipe only when nothing else can run short.
void takePacket(PortHandle& port, Packet& packet) {
  EndState& state = port.end.state();
  const Cursor start = state.read;
  const Cursor written = state.written;
  if (!fitsQueue(start, written)) End::failCorrupt();
  packet.bytes.reserve(std::min<size_t>(written.bytes - start.bytes, kMaxPacketBytes));

  const HANDLE pipe = port.pipe.get();
  uint8_t message[kMaxMessageBytes];
  const bool mayHaveHandles = start.slots != written.slots;
  const size_t size = mayHaveHandles ? peekMessage(pipe, message) : readMessage(pipe, message);
  if (size <= kHeaderBytes) End::failCorrupt();
  SlotCount slotCount;
  std::memcpy(&slotCount, message, kHeaderBytes);
  const Cursor finish = advance(start, size, slotCount);
  if (slotCount > written.slots - start.slots || !fitsQueue(finish, written)) End::failCorrupt();

  std::vector<Slot> slots;  // Copies, which a peer cannot change once they are checked.
  port.end.forSlots(start.slots, finish.slots, [&](const Slot& slot) { slots.push_back(slot); });
  std::vector<Handle> handles = prepareHandles(slots);
  if (mayHaveHandles && readMessage(pipe, message) != size) End::failCorrupt();
  takeOwnership(handles, slots);
  state.read = finish;
  packet.bytes.assign(message + kHeaderBytes, message + size);
  packet.handles = std::move(handles);
}

// A wake-up must get through even when there is no room to open the peer's process.
bool isKnownClosed(PortHandle& port) {
  try {
    return !port.peerHost();
  } catch (const Error& error) {
    if (error.code != ErrorCode::kLimit) throw;
    return false;
  }
}

}  // namespace

void NativeHandleDeleter::operator()(NativeHandle* handle) const noexcept { delete handle; }

std::pair<Port, Port> Port::createPair() {
  auto [first, pipe] = PortHandle::create(thisProcess());
  UniqueHandle section = duplicateHere(first->object.get());
  End end(section.get(), 1);
  Handle second(new PortHandle(std::move(section), std::move(pipe), std::move(end)));
  return {Port(std::move(first)), Port(std::move(second))};
}

Port Port::adopt(Handle handle) {
  if (!handle || handle->kind != Kind::kPort) {
    throw Error(ErrorCode::kProtocol, "it sent something else in place of a port");
  }
  return Port(std::move(handle));
}

SendStatus Port::send(std::span<const uint8_t> bytes, std::span<Handle* const> handles) {
  auto& port = static_cast<PortHandle&>(*handle_);
  if (isKnownClosed(port)) return SendStatus::kPeerClosed;

  SlotCount slots = 0;
  for (Handle* handle : handles) slots += (*handle)->kind == Kind::kPort ? 2 : 1;
  uint8_t buffer[kMaxMessageBytes];
  std::memcpy(buffer, &slots, kHeaderBytes);
  const std::span<const uint8_t> message(
      buffer, std::copy(bytes.begin(), bytes.end(), buffer + kHeaderBytes));

  EndState& peer = port.end.state(End::kPeers);
  const Cursor start = peer.written;
  const Cursor finish = advance(start, message.size(), slots);
  if (!fitsQueue(peer.read, finish)) return SendStatus::kFull;

  SendStatus status;
  if (handles.empty()) {
    status = writeMessage(port.pipe.get(), message);
    if (status == SendStatus::kSent) peer.written = finish;
  } else {
    status = Transfer::send(port, {message, handles, start, finish});
  }
  if (status == SendStatus::kSent) port.ringer.ring(peer.bell);
  return status;
}

ReceiveStatus Port::receive(Packet& packet) {
  auto& port = static_cast<PortHandle&>(*handle_);
  if (!port.hasPacket() && port.peerHost()) return ReceiveStatus::kEmpty;
  // A second look, since the peer may have sent a last packet just before it closed.
  if (!port.hasPacket()) {
    discardUnfinishedPacket(port.end);
    return ReceiveStatus::kPeerClosed;
  }
  takePacket(port, packet);
  return ReceiveStatus::kReceived;
}

}  // namespace ipc::platform
