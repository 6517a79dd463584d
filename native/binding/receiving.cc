#include "binding/buffers.h"
#include "binding/exports.h"
#include "core/waiting.h"

namespace ipc {
namespace {

// These two match `Manner` and `Outcome` in lib/addon.ts.
enum Manner : uint32_t { kPatienceMask = 3, kPark = 4, kYield = 8, kLeave = 16 };
enum Outcome : int32_t {
  kEmpty = -1,
  kDisconnected = -2,
  kLater = -3,
  kTake = -4,
  kOtherCodec = -5
};

constexpr uint64_t kSafeIntegerMask = (uint64_t{1} << 53) - 1;

// Leaves the message's codec in the mailbox.
bool hasExpectedCodec(const Head& head, Mailbox& mailbox) {
  const auto codec = static_cast<double>(static_cast<int64_t>(head.codec & kSafeIntegerMask));
  return std::exchange(mailbox.codec, codec) == codec;
}

int32_t offerMessage(Receiver& receiver, Mailbox& mailbox, Environment& environment) {
  const Head& head = receiver.head();
  if (!hasExpectedCodec(head, mailbox)) return kOtherCodec;
  const bool isPlain = head.manifestBytes == 0 && !head.hasHandles;
  if ((mailbox.manner & kLeave) || head.bytes.size() >= Inbox::kMessageLimit || !isPlain) {
    mailbox.plainLength = isPlain ? static_cast<uint32_t>(head.bytes.size()) : 0;
    return kTake;
  }
  const size_t length = environment.inbox.fill(receiver);
  // The sender hears what has been read when the preview ends, which a turn sees to.
  if (environment.inbox.hasPreview()) environment.loop.update();
  return static_cast<int32_t>(length);
}

int32_t findMessage(Mailbox& mailbox, Environment& environment) {
  Receiver& receiver = environment.objects.get<Receiver>(mailbox.id);
  const uint32_t manner = mailbox.manner;
  if ((manner & kYield) && environment.loop.turnIsOver()) return kLater;
  auto patience = static_cast<Patience>(manner & kPatienceMask);
  bool lingers = false;
  if (manner & kPark) {
    // Looking wakes whoever is parked. A caller that parks is that one, and would wake itself for
    // ever.
    receiver.unpark();
    // Spinning here would hold back the promise jobs that are about to send.
    if (patience == Patience::kSpin) {
      lingers = environment.reactor.spinner().hasRoom();
      patience = lingers ? Patience::kGlance : Patience::kSleep;
    }
  }

  const uint64_t firstLook = lingers ? postponeLook(receiver, manner & kYield) : 0;
  switch (firstLook == 0 ? awaitMessage(receiver, patience) : Receiver::Status::kEmpty) {
    case Receiver::Status::kMessage:
      return offerMessage(receiver, mailbox, environment);
    case Receiver::Status::kEmpty:
      if (manner & kPark) environment.park(receiver, mailbox.id);
      if (lingers) environment.linger(receiver, firstLook, false);
      return kEmpty;
    case Receiver::Status::kDisconnected:
      return kDisconnected;
    case Receiver::Status::kBusy:
      break;
  }
  return kLater;
}

void receive(Environment& environment) {
  environment.inbox.endPreview();
  environment.mailbox().length = findMessage(environment.mailbox(), environment);
}

void endPreview(Environment& environment) { environment.inbox.endPreview(); }

// Gives JavaScript each part of a message.
struct Converter {
  Napi::Env env;
  ObjectTable& objects;

  Napi::Value operator()(Bytes bytes) const {
    return Napi::Buffer<uint8_t>::Copy(env, bytes.data(), bytes.size());
  }
  Napi::Value operator()(ReceivedEnd<Sender>& received) const {
    return describeEnd("sender", received);
  }
  Napi::Value operator()(ReceivedEnd<Receiver>& received) const {
    return describeEnd("receiver", received);
  }
  Napi::Value operator()(SharedMemory& memory) const {
    const size_t size = memory.region.size();
    const bool readOnly = memory.readOnly;
    Napi::Object object =
        describe("sharedMemory", std::make_unique<MappedMemory>(MappedMemory{std::move(memory)}));
    object.Set("byteLength", toNumber(env, size));
    object.Set("readonly", readOnly);
    return object;
  }
  Napi::Value operator()(platform::File& file) const {
    return describe("descriptor", std::make_unique<platform::File>(std::move(file)));
  }

  template <typename End>
  Napi::Object describeEnd(const char* kind, ReceivedEnd<End>& received) const {
    Napi::Object object = describe(kind, std::move(received.end));
    object.Set("codec", toNumber(env, received.codec & kSafeIntegerMask));
    return object;
  }

  template <typename T>
  Napi::Object describe(const char* kind, std::unique_ptr<T> native) const {
    Napi::Object object = Napi::Object::New(env);
    object.Set("kind", kind);
    object.Set("id", objects.add(std::move(native)));
    return object;
  }
};

Receiver& receiverWithMessage(Environment& environment, Napi::Value id) {
  Receiver& receiver = environment.objects.get<Receiver>(toId(id));
  if (receiver.next() != Receiver::Status::kMessage) throw std::logic_error("There is no message.");
  return receiver;
}

// Once a message's handles have been taken it must go too, whatever happens next.
auto popAtExit(Receiver& receiver) {
  const auto pop = [](Receiver* receiver) { receiver->pop(); };
  return std::unique_ptr<Receiver, decltype(pop)>(&receiver, pop);
}

Napi::Value take(Environment& environment, Arguments info) {
  Receiver& receiver = receiverWithMessage(environment, info[0]);
  checkMemoryFor(receiver.head().bytes.size(), "The next message");
  IncomingMessage message = unpackMessage(receiver);
  const auto popper = popAtExit(receiver);

  const Converter convert{info.Env(), environment.objects};
  if (message.attachments.empty()) return convert(message.payload);
  Napi::Array parts = Napi::Array::New(info.Env());
  uint32_t count = 0;
  parts.Set(count++, convert(message.payload));
  for (IncomingAttachment& attachment : message.attachments) {
    parts.Set(count++, std::visit(convert, attachment));
  }
  return parts;
}

Napi::Value takeInto(Environment& environment, Arguments info) {
  Receiver& receiver = receiverWithMessage(environment, info[0]);
  auto target = info[1].As<Napi::Uint8Array>();
  const size_t needed = receiver.head().bytes.size();
  if (needed > target.ElementLength()) {
    return Napi::Number::New(info.Env(), -static_cast<double>(needed));
  }
  const IncomingMessage message = unpackMessage(receiver);
  const auto popper = popAtExit(receiver);
  std::copy(message.payload.begin(), message.payload.end(), target.Data());
  return toNumber(info.Env(), message.payload.size());
}

Napi::Value discard(Environment& environment, Arguments info) {
  receiverWithMessage(environment, info[0]).pop();
  return {};
}

}  // namespace

void addReceivingFunctions(Exports& exports) {
  exports.addWithMailbox<receive>("receive");
  exports.addWithMailbox<endPreview>("endPreview");
  exports.add<take>("take");
  exports.add<takeInto>("takeInto");
  exports.add<discard>("discard");
}

}  // namespace ipc
