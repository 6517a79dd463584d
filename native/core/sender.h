#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "core/cargo.h"
#include "core/reactor.h"
#include "core/ring_writer.h"
#include "core/spinner.h"
#include "platform/error.h"
#include "platform/system.h"

namespace ipc {

struct SenderOptions {
  uint64_t highWaterMark;
  uint64_t maxBacklog;
};

struct OutgoingMessage {
  uint64_t codec;
  std::span<const Bytes> parts;  // The message is these, joined.
  size_t length;
  size_t manifestBytes = 0;
  HandleList handles = {};
};

// The writing end of one link. Every clone of a sender in one thread shares it.
class Sender final : public Lingerer {
 public:
  // `channel` tells the ends of one channel from those of others; 0 if unknown.
  Sender(Reactor& reactor, platform::Port port, uint64_t channel, SenderOptions options);

  // Returns once the message is beyond this process's reach. If it throws, nothing was sent.
  void send(const OutgoingMessage& message);

  // The part of send() that comes before the message's handles go, which it does not look at. After
  // this, only the system can refuse the message.
  void prepare(const OutgoingMessage& message);

  // send() for a message of plain bytes, with the usual case in one piece that can be inlined.
  void sendPlain(uint64_t codec, Bytes bytes) {
    const uint64_t charge = backlogCharge(bytes.size());
    if (!ring_ || codec != ringCodec_ || !fitsBacklog(charge) || !isKnownOpen() ||
        !ring_->hasRoom(RecordHeader::recordBytes(bytes.size()))) {
      return send({codec, {&bytes, 1}, bytes.size()});
    }
    const uint64_t time = stamp();
    std::copy(bytes.begin(), bytes.end(), ring_->body());
    ring_->append({RecordKind::kMessage, static_cast<uint32_t>(bytes.size()), 0, time});
    publish();
    recordSent(charge);
  }

  // The writing end of a new link to the same receiver, which may be gone.
  platform::Port branch();
  // Keeps a branch that was not sent after all for the next call. Its announcement cannot be taken
  // back, and a send that is tried again and again must not pile those up.
  void takeBack(platform::Port branch);
  static constexpr size_t kMaxSpareBranches = 8;  // Each holds a handle.

  // The port, if nothing has been written to it and so another Sender can take it over.
  platform::Port* unusedPort();

  uint64_t unreadBytes();

  // Whether the unread bytes are within the high-water mark. If not, the reactor will report when
  // that changes. Throws once the receiver is gone.
  bool isReady();
  // The same without arranging for a report, for a caller that will linger.
  bool isReadyNow();

  // Caps the high-water mark at half the backlog limit. Gives the bytes that fit whenever
  // isReady().
  uint64_t makeHeadroom();

  // Throws if the receiver is gone. Otherwise the reactor will report when it is, or sooner.
  void watchReceiver();

  // Whether memory is held that shrink(), called about once a second, would give back.
  bool hasGrown() const { return ring_ && ring_->inSegment(); }
  void shrink();

  bool pinsSentHandles() const { return port_.pinsSentHandles(); }
  uint64_t channel() const { return channel_; }
  const SenderOptions& options() const { return options_; }

 private:
  bool mayHaveNews() override;
  bool needsPolling() const override { return false; }
  void fallAsleep() noexcept override;

  bool isAlone() const {
    return ring_ && ring_->control().aloneAt.load(std::memory_order_relaxed) > announcedAt_;
  }
  uint64_t stamp() const { return isAlone() ? 0 : reactor_.stamp(this); }
  bool isKnownOpen() const {
    return ring_ && ring_->control().readerAttached.load(std::memory_order_relaxed) &&
           platform::coarseNow() < nextPortCheck_;
  }
  bool fitsBacklog(uint64_t charge) const {
    return bytesSent_ - bytesRead_ + charge <= options_.maxBacklog;
  }
  void watchIfPinning();
  void onReport();
  void checkReceiver();
  void checkBacklog(uint64_t charge);
  [[noreturn]] void throwBacklogLimit() const;
  void readReplies();
  bool goesInline(size_t length) const {
    return !ring_ && inlinePackets_ < kMaxInlinePackets && length <= kMaxInlineBytes;
  }
  void openRing();
  void reserve(size_t length) {
    const size_t bytes = RecordHeader::recordBytes(length);
    if (!ring_->reserve(bytes)) grow(bytes);
  }
  void grow(size_t recordBytes);
  void publish() {
    if (ring_->publish()) ringDoorbell();
  }
  void ringDoorbell();
  void recordSent(uint64_t charge) {
    bytesSent_ += charge;
    reactor_.traffic.receivedSinceSend = 0;
  }

  platform::Port port_;
  Watch watch_;
  const uint64_t channel_;
  SenderOptions options_;
  std::optional<RingWriter> ring_;
  CargoWriter cargo_;
  std::vector<platform::Port> spareBranches_;
  uint32_t inlinePackets_ = 0;
  uint64_t ringCodec_ = 0;
  uint64_t announcedAt_ = 0;  // The ring's position after the last announcement in it.
  uint64_t bytesSent_ = 0;
  uint64_t bytesRead_ = 0;  // As last heard; never above bytesSent_.
  uint64_t nextPortCheck_ = 0;
  uint64_t nextShrink_ = 0;
  std::optional<Error> failure_;  // Why the receiver is gone.
};

}  // namespace ipc
