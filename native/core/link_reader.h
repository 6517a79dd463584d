#pragma once

#include <functional>

#include "core/cargo.h"
#include "core/preview.h"
#include "core/reactor.h"
#include "core/ring_reader.h"

namespace ipc {

// The next thing on a link: a message, or the announcement of another link.
struct Head {
  bool isAnnouncement;
  bool hasHandles;
  Bytes bytes;  // May be shared memory: copy before parsing.
  size_t manifestBytes;
  uint64_t codec;
  // When it was sent. The writer's word is only taken for times at which that was possible.
  uint64_t stamp;
};

// The reading end of one link. kProtocol from any method means that the link must be dropped;
// after any other error the call can be repeated, and nothing is lost.
class LinkReader {
 public:
  enum class State { kHead, kEmpty, kEnded };

  // `onNews` is called when the port has something to read.
  LinkReader(Reactor& reactor, std::function<void()> onNews, platform::Port port,
             uint64_t notBefore);
  LinkReader(Reactor& reactor, std::function<void()> onNews, ParcelReader& parcel);

  // Finds the head. `past` is any time before this call; a later one narrows the stamps more.
  State peek(uint64_t past) { return hasHead_ ? State::kHead : findHead(past); }
  Head& head() { return head_; }

  // Brings in the head's handles, for takeHandles(). Only for a head that has some.
  void loadHandles();
  std::vector<platform::Handle> takeHandles() { return incoming_.take(); }
  void pop();

  // Right after pop(): copies the plain messages that follow, none stamped after `latest`, into
  // `copy` from `start` on. Returns how many it has listed in `found`.
  size_t preview(std::span<uint8_t> copy, size_t start, std::span<Extent> found, uint64_t latest);
  // Pops the first of those that have not been popped. No other call may come between.
  void popPreviewed(std::span<const Extent> messages);

  // After kEmpty: arranges for `onNews` with the next message. peek() again, then sleep.
  void requestDoorbell();
  // Whether peek() may find something, as far as that shows without the poller.
  bool mayHaveNews() const {
    return hasHead_ || portHasNews_ || portEnded_ || ring_.mayHaveRecord();
  }
  // Whether the next peek() would look at the writer's cursor.
  bool hasCaughtUp() const { return !hasHead_ && ring_.exists() && !ring_.hasRecord(); }
  bool hasRing() const { return ring_.exists(); }

  // With a head, and no other link in the receiver: spares the writer reading the clock.
  void declareAlone() {
    if (declaredAlone_ || !packet_.empty()) return;
    ring_.declareAlone();
    declaredAlone_ = true;
  }

  // Tells the writer why the link is about to close.
  void refuse() noexcept { sendNotice(port_, PacketKind::kRefusal); }

  // Describes the link for another process. It stays usable here, in case the send fails.
  void save(ParcelWriter& parcel);

 private:
  State findHead(uint64_t past);
  bool findInRing(uint64_t past);
  void findInPacket();
  bool readPort();
  void drainPort();
  void reportProgress();

  platform::Port port_;
  Watch watch_;
  bool portHasNews_ = true;  // While false, the watch is armed or the port has ended.
  bool portEnded_ = false;

  std::vector<uint8_t> packet_;  // The head, while that is a packet.
  uint64_t inlinePackets_ = 0;
  uint64_t doorbellsOwed_ = 0;
  uint64_t ringCodec_ = 0;
  uint64_t bytesRead_ = 0;
  RingReader ring_;
  CargoReader cargo_;
  IncomingHandles incoming_;

  Head head_{};
  bool hasHead_ = false;
  bool declaredAlone_ = false;  // Since the last announcement.
  uint64_t notBefore_ = 0;      // What the ring is known to hold was not there yet at this time.
  uint64_t lastLookAt_ = 0;     // A time before the last refresh of the ring.
};

}  // namespace ipc
