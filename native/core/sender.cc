#include "core/sender.h"

#include <algorithm>
#include <cstring>

#include "platform/system.h"

namespace ipc {

using platform::Handle;
using platform::Port;
using platform::Region;

namespace {

// A dead reader cannot say so in the ring, so a busy sender asks the kernel this often.
constexpr uint64_t kPortCheckInterval = 20 * kMillisecond;
constexpr uint64_t kShrinkInterval = 500 * kMillisecond;

}  // namespace

Sender::Sender(Reactor& reactor, Port port, uint64_t channel, SenderOptions options)
    : Lingerer(reactor),
      port_(std::move(port)),
      watch_(reactor, [this] { onReport(); }),
      channel_(channel),
      options_(options) {
  watchIfPinning();
}

// Or a reply sender that the receiver never read would keep its channel waiting for ever.
void Sender::watchIfPinning() {
  if (port_.pinsSentHandles() && !watch_.started()) watch_.arm(port_.handle());
}

void Sender::onReport() {
  wakeParked();
  try {
    if (port_.pinsSentHandles()) readReplies();
  } catch (const Error&) {
    // The next call that the user makes meets it again.
  }
}

void Sender::prepare(const OutgoingMessage& message) {
  checkReceiver();
  checkBacklog(backlogCharge(message.length));
  if (goesInline(message.length)) return;
  if (!ring_) openRing();
  reserve(message.length + (message.codec == ringCodec_ ? 0 : RecordHeader::kBytes));
  if (!message.handles.empty()) cargo_.prepare(port_, ring_->control());
}

void Sender::send(const OutgoingMessage& message) {
  const uint64_t stamp = this->stamp();
  const auto manifestBytes = static_cast<uint32_t>(message.manifestBytes);
  prepare(message);

  if (goesInline(message.length)) {
    const PacketHeader header{.kind = PacketKind::kMessage,
                              .manifestBytes = manifestBytes,
                              .value = stamp,
                              .codec = message.codec};
    deliverPacket(port_, header, message.handles, message.parts);
    inlinePackets_++;
  } else {
    // The last step that can fail: once the handles have gone, the record must follow.
    if (!message.handles.empty()) cargo_.send(port_, ring_->control(), message.handles);
    if (message.codec != ringCodec_) {
      ring_->append({.kind = RecordKind::kCodec, .value = message.codec});
      ringCodec_ = message.codec;
    }
    uint8_t* body = ring_->body();
    for (const Bytes part : message.parts) body = std::copy(part.begin(), part.end(), body);
    const auto kind =
        message.handles.empty() ? RecordKind::kMessage : RecordKind::kMessageWithHandles;
    ring_->append({kind, static_cast<uint32_t>(message.length), manifestBytes, stamp});
    publish();
  }
  recordSent(backlogCharge(message.length));
}

Port Sender::branch() {
  if (!spareBranches_.empty()) {
    Port spare = std::move(spareBranches_.back());
    spareBranches_.pop_back();
    return spare;
  }
  auto [writing, reading] = Port::createPair();
  Handle* const carried[] = {&reading.handle()};
  try {
    const uint64_t stamp = reactor_.stamp(this);
    checkReceiver();
    if (goesInline(0)) {
      deliverPacket(port_, {.kind = PacketKind::kAnnounce, .value = stamp}, carried);
      inlinePackets_++;
    } else {
      if (!ring_) openRing();
      reserve(0);
      cargo_.send(port_, ring_->control(), carried);
      ring_->append({.kind = RecordKind::kAnnounce, .value = stamp});
      announcedAt_ = ring_->position();
      publish();
    }
  } catch (const Error& error) {
    // `reading` closes here, so whoever gets the new link finds the receiver gone too.
    if (!failure_ && error.code != ErrorCode::kDisconnected) throw;
  }
  return std::move(writing);
}

void Sender::takeBack(Port branch) {
  if (spareBranches_.size() < kMaxSpareBranches) spareBranches_.push_back(std::move(branch));
}

Port* Sender::unusedPort() {
  if (inlinePackets_ > 0 || ring_ || failure_) return nullptr;
  watch_.stop();
  return &port_;
}

void Sender::checkReceiver() {
  if (isKnownOpen()) return;
  const uint64_t now = platform::coarseNow();
  readReplies();
  if (failure_) throw *failure_;
  watchIfPinning();
  nextPortCheck_ = now + kPortCheckInterval;
  if (now >= nextShrink_) shrink();
}

void Sender::checkBacklog(uint64_t charge) {
  if (fitsBacklog(charge)) return;
  const uint64_t unread = unreadBytes();
  if (failure_) throw *failure_;
  if (unread + charge > options_.maxBacklog) throwBacklogLimit();
}

void Sender::throwBacklogLimit() const {
  throw Error(ErrorCode::kLimit, "This message would exceed the backlog limit of " +
                                     std::to_string(options_.maxBacklog) +
                                     " unread bytes. Await ready() between sends, or raise the "
                                     "channel's `maxBacklog`.");
}

void Sender::readReplies() {
  if (failure_) return;
  try {
    platform::Packet packet;
    // An honest reader leaves fewer than this, and no reader may keep a sender here.
    for (size_t count = 0; count < platform::kPortCapacityPackets; count++) {
      const auto status = port_.receive(packet);
      if (status == platform::ReceiveStatus::kPeerClosed) throwReceiverGone();
      if (status == platform::ReceiveStatus::kEmpty) {
        if (watch_.started()) watch_.arm(port_.handle());
        return;
      }
      // Whoever is parked was waiting for this packet, which the poller will not report now.
      wakeParked();
      const PacketHeader header = headerOf(packet.bytes);
      if (header.kind == PacketKind::kRefusal) violation("it found fault with what it was sent");
      if (header.kind != PacketKind::kProgress) violation("it sent an unknown reply");
      bytesRead_ = std::clamp(header.value, bytesRead_, bytesSent_);
    }
    violation("it flooded its sender with replies");
  } catch (const Error& error) {
    if (error.code == ErrorCode::kProtocol) {
      failure_.emplace(error.code, std::string("The receiver is cut off: ") + error.what() + ".");
    } else if (error.code == ErrorCode::kDisconnected) {
      failure_ = error;
    } else {
      throw;
    }
    nextPortCheck_ = 0;
    ring_.reset();
    cargo_ = {};
    spareBranches_.clear();
    watch_.stop();
    port_ = {};
    wakeParked();
  }
}

uint64_t Sender::unreadBytes() {
  // Until the reader takes a message from the ring, it reports its progress in packets.
  if (!ring_ || ring_->control().bytesRead.load() == 0) readReplies();
  if (ring_) bytesRead_ = std::clamp(ring_->control().bytesRead.load(), bytesRead_, bytesSent_);
  return bytesSent_ - bytesRead_;
}

bool Sender::isReadyNow() {
  checkReceiver();
  const uint64_t mark = options_.highWaterMark;
  return bytesSent_ - bytesRead_ <= mark || unreadBytes() <= mark;
}

bool Sender::mayHaveNews() {
  if (!ring_) return failure_.has_value();
  const uint64_t read = ring_->control().bytesRead.load(std::memory_order_relaxed);
  return bytesSent_ - std::clamp(read, bytesRead_, bytesSent_) <= options_.highWaterMark;
}

void Sender::fallAsleep() noexcept {
  try {
    if (!isReady()) return;
  } catch (...) {
    // The waiter's own next try throws it.
  }
  wakeParked();
}

bool Sender::isReady() {
  if (isReadyNow()) return true;
  const uint64_t mark = options_.highWaterMark;

  // Sequentially consistent, like the load in unreadBytes() and their mirror images in
  // LinkReader::reportProgress: one side sees the other.
  if (ring_) ring_->control().wakeWriterAt.store(bytesSent_ - mark);
  readReplies();
  const bool ready = unreadBytes() <= mark;
  if (failure_) throw *failure_;
  if (!ready && !watch_.started()) watch_.arm(port_.handle());
  return ready;
}

uint64_t Sender::makeHeadroom() {
  options_.highWaterMark = std::min(options_.highWaterMark, options_.maxBacklog / 2);
  return options_.maxBacklog - options_.highWaterMark;
}

void Sender::watchReceiver() {
  readReplies();
  if (failure_) throw *failure_;
  if (!watch_.started()) watch_.arm(port_.handle());
}

void Sender::openRing() {
  Region home = Region::create(kHomeRegionBytes);
  platform::Mapping mapping = home.map();
  Handle* const carried[] = {&home.handle()};
  deliverPacket(port_, {.kind = PacketKind::kHome}, carried);
  ring_.emplace(std::move(mapping));
}

void Sender::grow(size_t recordBytes) {
  // Headers make tiny messages take far more memory than they add to the backlog.
  if (ring_->unreadBytes() / 2 > std::max<uint64_t>(options_.maxBacklog, 64 * kMiB)) {
    throwBacklogLimit();
  }
  Region segment = Region::create(ring_->nextSegmentBytes(recordBytes));
  platform::Mapping mapping = segment.map();
  Handle* const carried[] = {&segment.handle()};
  cargo_.send(port_, ring_->control(), carried);
  ring_->enterSegment(std::move(mapping));
  ring_->reserve(recordBytes);
  // The reader takes the region out of flight even if the message is refused after all.
  publish();
  nextShrink_ = platform::coarseNow() + kShrinkInterval;
}

void Sender::shrink() {
  if (!hasGrown()) return;
  nextShrink_ = platform::coarseNow() + kShrinkInterval;
  if (ring_->shrink()) publish();
}

void Sender::ringDoorbell() {
  reactor_.traffic.wokePeer = true;
  // If the system refuses the doorbell, the next message tries again.
  if (!sendNotice(port_, PacketKind::kDoorbell)) ring_->control().readerAsleep.store(1);
}

}  // namespace ipc
