#include "platform/windows/end.h"

#include <algorithm>

#include "platform/system.h"

namespace ipc::platform {
namespace {

constexpr uint64_t kPairMagic = 0x3230'7269'6170'6369;  // The last two bytes are a version.

}  // namespace

// Reserved whole but committed from the front as it is used. The two directions alternate, so
// that a pair costs one page, and two once it has carried a few handles.
struct End::Layout {
  uint64_t magic;
  uint64_t id;  // Even: an end adds its side.
  std::atomic<uint32_t> offerSettled;
  EndState ends[2];
  alignas(kPageSize) Slot slots[kQueueSlots][2];
};

UniqueHandle End::reserveSection() {
  UniqueHandle section = createSection(sizeof(Layout), SEC_RESERVE);
  if (!section) fail("CreateFileMapping");
  return section;
}

End End::startPair(HANDLE section, ProcessId peerHost) {
  static std::atomic<uint64_t> nextId = randomBits() << 1;
  End end(section);
  end.layout_->magic = kPairMagic;
  end.layout_->id = nextId.fetch_add(2);
  end.state(kOwn).host = thisProcess();
  end.state(kPeers).host = peerHost;
  return end;
}

End::End(HANDLE section)
    : layout_(static_cast<Layout*>(MapViewOfFile(section, FILE_MAP_WRITE, 0, 0, sizeof(Layout)))) {
  if (!layout_ && isExhaustion(GetLastError())) fail("MapViewOfFile");
  if (!layout_) failCorrupt();
  commitUpTo(layout_->slots);
}

End::End(HANDLE section, uint32_t side) : End(section) {
  if (side > 1 || layout_->magic != kPairMagic) failCorrupt();
  side_ = side;
}

uint64_t End::id() const { return layout_->id + side_; }

EndState& End::state(Whose whose) const { return layout_->ends[side_ ^ whose]; }

Slot& End::slot(uint32_t position, Whose whose) {
  Slot& found = layout_->slots[position % kQueueSlots][side_ ^ whose];
  commitUpTo(&found + 1);
  return found;
}

bool End::settleOffer() { return layout_->offerSettled.exchange(1) == 0; }

void End::failCorrupt() {
  throw Error(ErrorCode::kProtocol, "it corrupted a port, or runs another version");
}

void End::commitUpTo(const void* end) {
  const auto* start = reinterpret_cast<const uint8_t*>(layout_.get());
  const auto needed = static_cast<size_t>(static_cast<const uint8_t*>(end) - start);
  if (needed <= committed_) return;
  const size_t wholePages = (needed + kPageSize - 1) / kPageSize * kPageSize;
  const size_t size = std::min(std::max(wholePages, 2 * committed_), sizeof(Layout));
  if (!VirtualAlloc(layout_.get(), size, MEM_COMMIT, PAGE_READWRITE)) fail("VirtualAlloc");
  committed_ = size;
}

}  // namespace ipc::platform
