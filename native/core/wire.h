#pragma once

// What two processes agree on. docs/internals/architecture.md tells how the pieces are used.

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "core/message_limits.h"
#include "platform/port.h"

namespace ipc {

using Bytes = std::span<const uint8_t>;
using HandleList = std::span<platform::Handle* const>;

inline constexpr uint32_t kWireMagic = 0x43435049;  // "IPCC"
inline constexpr uint16_t kWireVersion = 2;

// Throws kProtocol. `what` says what the peer did: "it sent ...".
[[noreturn]] void violation(const std::string& what);

enum class PacketKind : uint16_t {
  // From a link's writer, on its port.
  kMessage = 1,  // value: stamp. The message follows the header.
  kAnnounce,     // value: stamp. Carries the reading end of a new link.
  kHome,         // Carries the home region. Messages are in the ring from here on.
  kCargoPort,    // Carries the first cargo port.
  kDoorbell,
  // From a link's reader.
  kProgress,  // value: bytes read so far.
  kRefusal,   // The writer has been cut off.
  // On a cargo port or in a bundle.
  kHandles,
  kNextPort,  // Carries the cargo port that continues this one.
  // From a server's client, before anything else. Carries the writing end of the link back.
  kHello,
};

// Starts every packet. No version may move `magic` or `version`.
struct PacketHeader {
  uint32_t magic = kWireMagic;
  uint16_t version = kWireVersion;
  PacketKind kind;
  uint32_t manifestBytes = 0;
  uint32_t bundledHandles = 0;  // If not 0, the one handle is a port that holds this many.
  uint64_t value = 0;
  uint64_t codec = 0;
};
static_assert(sizeof(PacketHeader) == 32);

inline constexpr size_t kMaxInlineBytes = platform::kMaxPacketBytes - sizeof(PacketHeader);
inline constexpr uint32_t kMaxInlinePackets = 8;

// Checks the magic and the version.
PacketHeader headerOf(Bytes packet);

// The one handle that a packet of its kind must carry.
platform::Handle soleHandle(std::vector<platform::Handle>& handles);

platform::SendStatus sendPacket(platform::Port& port, const PacketHeader& header,
                                HandleList handles = {}, std::span<const Bytes> body = {});

// Sends a packet whose loss harms only the peer. Returns false if the system refused it.
bool sendNotice(platform::Port& port, PacketKind kind, uint64_t value = 0) noexcept;

// The start of a link's home region. Each side treats what the other writes here as a claim.
// Fields that change at different times sit on different cache lines.
struct LinkControl {
  // The writer's position: ring bytes published, over all segments.
  alignas(128) std::atomic<uint64_t> written;

  // The reader's position, and the message bytes and cargo packets that it has taken.
  alignas(128) std::atomic<uint64_t> read;
  std::atomic<uint64_t> bytesRead;
  std::atomic<uint64_t> cargoRead;

  // Set by the reader before it sleeps; cleared by the writer, who then rings the doorbell.
  alignas(128) std::atomic<uint32_t> readerAsleep;
  // Set while a reader has the ring mapped. While clear, the writer asks the port if it is open.
  std::atomic<uint32_t> readerAttached;
  // Set by a waiting writer; cleared by the reader when bytesRead reaches it, with a kProgress.
  std::atomic<uint64_t> wakeWriterAt;
  // One more than a position at which the reader had no other link. Only this link can announce
  // another, and until it does, its messages need no stamps.
  std::atomic<uint64_t> aloneAt;
};
static_assert(std::atomic<uint64_t>::is_always_lock_free);

inline constexpr size_t kHomeRegionBytes = 32 * kKiB;
inline constexpr size_t kHomeRingBytes = kHomeRegionBytes - sizeof(LinkControl);
inline constexpr size_t kMaxSegmentBytes = 2048 * kMiB;

enum class RecordKind : uint8_t {
  kMessage = 1,         // value: stamp.
  kMessageWithHandles,  // The same, with the next cargo packet.
  kAnnounce,            // value: stamp. The next cargo packet is the reading end of a new link.
  kCodec,               // value: the codec of the messages that follow.
  kWrap,                // Go on at the start of this segment.
  kSegment,             // value: size. Go on in the region that the next cargo packet carries.
  kHome,                // Go on at the start of the home ring.
};

// A ring record is this header, then `length` bytes, padded to a multiple of the header's size.
// Each leaves room before the end of its segment for one that ends the lap.
struct RecordHeader {
  RecordKind kind;
  uint32_t length = 0;
  uint32_t manifestBytes = 0;
  uint64_t value = 0;

  static constexpr size_t kBytes = 16;
  static constexpr size_t recordBytes(size_t length) {
    return kBytes + (length + kBytes - 1) / kBytes * kBytes;
  }

  bool endsLap() const { return kind >= RecordKind::kWrap; }

  void store(uint8_t* at) const {
    auto* words = reinterpret_cast<volatile uint64_t*>(at);
    words[0] = length | uint64_t{static_cast<uint8_t>(kind)} << 32 | uint64_t{manifestBytes} << 40;
    words[1] = value;
  }

  // Volatile, so each word is fetched once: the peer may change it after it has been checked.
  static RecordHeader load(const uint8_t* at) {
    const auto* words = reinterpret_cast<const volatile uint64_t*>(at);
    const uint64_t first = words[0];
    return {static_cast<RecordKind>(first >> 32 & 0xff), static_cast<uint32_t>(first),
            static_cast<uint32_t>(first >> 40), words[1]};
  }
};

// What a message adds to its sender's unread bytes. Empty ones count, so that they push back too.
inline uint64_t backlogCharge(size_t length) { return length > 0 ? length : 1; }

}  // namespace ipc
