#include <algorithm>

#include "binding/exports.h"
#include "platform/system.h"

namespace ipc {
namespace {

Napi::Value createChannel(Environment& environment, Arguments info) {
  auto [writing, reading] = platform::Port::createPair();
  const uint64_t channel = platform::randomBits();
  Reactor& reactor = environment.reactor;
  auto sender =
      std::make_unique<Sender>(reactor, std::move(writing), channel, toSenderOptions(info[0]));
  auto receiver = std::make_unique<Receiver>(reactor, std::move(reading), channel);
  Napi::Array ids = Napi::Array::New(info.Env(), 2);
  ids.Set(0u, environment.objects.add(std::move(sender)));
  ids.Set(1u, environment.objects.add(std::move(receiver)));
  return ids;
}

OutgoingAttachment toAttachment(ObjectTable& objects, Napi::Value value) {
  if (value.IsTypedArray()) return toBytes(value);
  const auto attached = value.As<Napi::Object>();
  const uint32_t id = toId(attached.Get("id"));
  if (auto* sender = objects.find<Sender>(id)) {
    const bool isLastClone = attached.Get("isLastClone").As<Napi::Boolean>();
    return SenderToSend{sender, toInteger(attached.Get("codec")), isLastClone};
  }
  if (auto* receiver = objects.find<Receiver>(id)) {
    return ReceiverToSend{receiver, toInteger(attached.Get("codec"))};
  }
  if (auto* mapped = objects.find<MappedMemory>(id)) return &mapped->memory;
  return &objects.get<platform::File>(id);
}

inline void sendPayload(Environment& environment, Bytes payload,
                        std::span<const OutgoingAttachment> attachments = {}) {
  Mailbox& mailbox = environment.mailbox();
  Sender& sender = environment.objects.get<Sender>(mailbox.id);
  const auto codec = static_cast<uint64_t>(static_cast<int64_t>(mailbox.codec));
  if (attachments.empty()) {
    sender.sendPlain(codec, payload);
  } else {
    // Then it must hear of its receiver's end even in a thread that never waits.
    if (sender.pinsSentHandles()) environment.loop.watchPoller();
    sendWithAttachments(sender, codec, payload, attachments);
  }
  mailbox.length = sender.hasGrown();
}

Bytes messageIn(Bytes buffer, const Mailbox& mailbox) {
  return buffer.first(
      std::min({static_cast<size_t>(mailbox.length), buffer.size(), kMaxMessageBytes}));
}

void sendOutbox(Environment& environment) {
  sendPayload(environment, messageIn(environment.mailbox().outbox, environment.mailbox()));
}

Napi::Value send(Environment& environment, Arguments info) {
  std::vector<OutgoingAttachment> attachments;
  if (info.Length() > 1) {
    environment.inbox.endPreview();
    const auto list = info[1].As<Napi::Array>();
    for (uint32_t i = 0, count = list.Length(); i < count; i++) {
      attachments.push_back(toAttachment(environment.objects, list.Get(i)));
    }
  }
  sendPayload(environment, messageIn(toBytes(info[0]), environment.mailbox()), attachments);
  return {};
}

Napi::Value unreadBytes(Environment& environment, Arguments info) {
  return toNumber(info.Env(), environment.objects.get<Sender>(toId(info[0])).unreadBytes());
}

Napi::Value isReady(Environment& environment, Arguments info) {
  const uint32_t id = toId(info[0]);
  Sender& sender = environment.objects.get<Sender>(id);
  const bool parks = info[1].As<Napi::Boolean>();
  const bool lingers = parks && environment.reactor.spinner().hasRoom();
  const bool ready = lingers ? sender.isReadyNow() : sender.isReady();
  if (!ready && parks) environment.park(sender, id);
  if (!ready && lingers) environment.linger(sender, 0, true);
  return Napi::Boolean::New(info.Env(), ready);
}

Napi::Value makeHeadroom(Environment& environment, Arguments info) {
  return toNumber(info.Env(), environment.objects.get<Sender>(toId(info[0])).makeHeadroom());
}

Napi::Value watchReceiver(Environment& environment, Arguments info) {
  const uint32_t id = toId(info[0]);
  Sender& sender = environment.objects.get<Sender>(id);
  sender.watchReceiver();
  environment.park(sender, id);
  return {};
}

Napi::Value shrinkRings(Environment& environment, Arguments info) {
  bool anyGrown = false;
  environment.objects.forEach<Sender>([&](Sender& sender) {
    sender.shrink();
    anyGrown |= sender.hasGrown();
  });
  return Napi::Boolean::New(info.Env(), anyGrown);
}

}  // namespace

void addSendingFunctions(Exports& exports) {
  exports.add<createChannel>("createChannel");
  exports.addWithMailbox<sendOutbox>("sendOutbox");
  exports.add<send>("send");
  exports.add<unreadBytes>("unreadBytes");
  exports.add<isReady>("isReady");
  exports.add<makeHeadroom>("makeHeadroom");
  exports.add<watchReceiver>("watchReceiver");
  exports.add<shrinkRings>("shrinkRings");
}

}  // namespace ipc
