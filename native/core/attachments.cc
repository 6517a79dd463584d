#include "core/attachments.h"

#include <deque>
#include <string_view>

namespace ipc {
namespace {

using platform::Port;

enum AttachmentKind : uint64_t { kBytes, kSender, kReceiver, kSharedMemory, kFile };

void checkLimit(size_t count, size_t limit, const char* what) {
  if (count <= limit) return;
  throw Error(ErrorCode::kLimit, "The message is over the limit of " + std::to_string(limit) + " " +
                                     what + ". Split it.");
}

class Packer {
 public:
  Packer(Sender& carrier, Bytes payload) : carrier_(carrier), parts_{payload} {}

  void operator()(Bytes bytes) {
    manifest_.put(kBytes);
    manifest_.put(bytes.size());
    parts_.push_back(bytes);
  }

  // A link that has been used stays behind, so its next holder never sees what was sent on it.
  void operator()(const SenderToSend& attached) {
    Sender& sender = *attached.sender;
    Port* port = attached.isLastClone && &sender != &carrier_ ? sender.unusedPort() : nullptr;
    if (!port) port = &branches_.emplace_back(Branch{&sender, {}}).port;
    manifest_.put(kSender);
    manifest_.put(attached.codec);
    manifest_.put(sender.channel());
    manifest_.put(sender.options().highWaterMark);
    manifest_.put(sender.options().maxBacklog);
    manifest_.putHandle(port->handle());
  }

  void operator()(const ReceiverToSend& attached) {
    if (carrier_.channel() != 0 && carrier_.channel() == attached.receiver->channel()) {
      throw Error(ErrorCode::kEncode,
                  "A receiver cannot be sent on its own channel: nobody could ever read it.");
    }
    manifest_.put(kReceiver);
    manifest_.put(attached.codec);
    attached.receiver->save(manifest_);
  }

  void operator()(SharedMemory* memory) {
    manifest_.put(kSharedMemory);
    manifest_.put(memory->readOnly);
    manifest_.put(memory->region.size());
    if (memory->region) manifest_.putHandle(memory->region.handle());
  }

  void operator()(platform::File* file) {
    manifest_.put(kFile);
    manifest_.putHandle(file->handle());
  }

  void send(uint64_t codec) {
    parts_.push_back(manifest_.bytes());
    size_t length = 0;
    for (const Bytes part : parts_) length += part.size();
    checkLimit(length, kMaxMessageBytes, "bytes (2047 MiB)");
    checkLimit(manifest_.handles().size(), kMaxMessageHandles, "handles");
    checkLimit(manifest_.bytes().size(), kMaxManifestBytes, "bytes that describe its attachments");
    const OutgoingMessage message{codec, parts_, length, manifest_.bytes().size(),
                                  manifest_.handles()};
    if (branches_.empty()) return carrier_.send(message);

    // A new link is announced to its receiver before the message goes, or a death in between would
    // lose what its holder sends. That cannot be undone, so whatever can fail comes first.
    carrier_.prepare(message);
    if (branches_.size() > 1) checkRoomForBranches();
    if (branches_.size() > Sender::kMaxSpareBranches) checkRoomInFlight();
    try {
      for (Branch& branch : branches_) branch.port = branch.from->branch();
      carrier_.send(message);
    } catch (...) {
      for (Branch& branch : branches_) {
        if (branch.port) branch.from->takeBack(std::move(branch.port));
      }
      throw;
    }
  }

 private:
  struct Branch {
    Sender* from;
    Port port;  // Empty until the message is about to go.
  };

  // Throws kLimit unless there is a handle for each, and a pair for a bundle or the last of them.
  void checkRoomForBranches() const {
    std::vector<std::pair<Port, Port>> room((branches_.size() + 3) / 2);
    for (auto& pair : room) pair = Port::createPair();
  }

  // Linux refuses a packet once a user has too many handles in flight, and tells nobody how many
  // that has. So this tries it out: what would go before the message's packet, and then a packet.
  void checkRoomInFlight() const {
    if (std::string_view(platform::backendName()) != "linux") return;
    const size_t handles = manifest_.handles().size();
    const size_t bundled = handles > platform::kMaxPacketHandles ? handles : 0;
    auto [inlet, outlet] = Port::createPair();
    platform::Region standIn = platform::Region::create(1);
    for (const size_t count : {branches_.size(), bundled, size_t{1}}) {
      deliverPacket(inlet, {.kind = PacketKind::kHandles}, std::vector(count, &standIn.handle()));
    }
  }

  Sender& carrier_;
  std::vector<Bytes> parts_;
  ParcelWriter manifest_;
  std::deque<Branch> branches_;
};

// Attached bytes shorten `unclaimed`. Only their length is right until all have been counted.
IncomingAttachment unpackAttachment(Reactor& reactor, ParcelReader& manifest, Bytes& unclaimed) {
  switch (manifest.get(kFile)) {
    case kBytes: {
      const Bytes bytes = unclaimed.first(manifest.get(unclaimed.size()));
      unclaimed = unclaimed.first(unclaimed.size() - bytes.size());
      return bytes;
    }
    case kSender: {
      const uint64_t codec = manifest.get();
      const uint64_t channel = manifest.get();
      const SenderOptions options{manifest.get(), manifest.get()};
      Port port = Port::adopt(manifest.takeHandle());
      return ReceivedEnd<Sender>{
          std::make_unique<Sender>(reactor, std::move(port), channel, options), codec};
    }
    case kReceiver: {
      const uint64_t codec = manifest.get();
      return ReceivedEnd<Receiver>{std::make_unique<Receiver>(reactor, manifest), codec};
    }
    case kSharedMemory: {
      const bool readOnly = manifest.get(1);
      const uint64_t size = manifest.get(kMaxRegionBytes);
      if (size == 0) return SharedMemory{{}, readOnly};
      return SharedMemory{platform::Region::adopt(manifest.takeHandle(), size, readOnly), readOnly};
    }
    default:
      return platform::File::adopt(manifest.takeHandle());
  }
}

}  // namespace

void sendWithAttachments(Sender& sender, uint64_t codec, Bytes payload,
                         std::span<const OutgoingAttachment> attachments) {
  checkLimit(attachments.size(), kMaxAttachments, "attachments");
  Packer packer(sender, payload);
  for (const OutgoingAttachment& attachment : attachments) std::visit(packer, attachment);
  packer.send(codec);
}

IncomingMessage unpackMessage(Receiver& receiver) {
  const Head& head = receiver.head();
  IncomingMessage message{head.bytes.first(head.bytes.size() - head.manifestBytes), {}};
  try {
    ParcelReader manifest(head.bytes.last(head.manifestBytes), receiver.takeHandles());
    while (!manifest.atEnd()) {
      if (message.attachments.size() == kMaxAttachments) violation("it sent too many attachments");
      message.attachments.push_back(
          unpackAttachment(receiver.reactor(), manifest, message.payload));
    }
    if (manifest.hasHandles()) violation("it sent more handles than it described");
  } catch (const Error& error) {
    receiver.cutOffCurrent(error);
  }

  const uint8_t* next = message.payload.data() + message.payload.size();
  for (IncomingAttachment& attachment : message.attachments) {
    if (Bytes* bytes = std::get_if<Bytes>(&attachment)) {
      *bytes = {next, bytes->size()};
      next += bytes->size();
    }
  }
  return message;
}

}  // namespace ipc
