#include <functional>
#include <string_view>

#include "binding/exports.h"

namespace ipc {
namespace {

using platform::Admission;

// An `Address` of lib/addon.ts.
struct Address {
  explicit Address(Napi::Value value) {
    const auto address = value.As<Napi::Object>();
    name = address.Get("name").As<Napi::String>();
    if (const Napi::Value path = address.Get("path"); path.IsString()) {
      if (std::string_view(platform::backendName()) != "linux") {
        throw Error(ErrorCode::kUnsupported, "A server can have a `path` only on Linux.");
      }
      name = path.As<Napi::String>();
    }
    if (address.Get("oneShot").As<Napi::Boolean>()) admission = Admission::kOneClient;
    const Napi::Value uids = address.Get("trustedUids");
    trust.anyUser = !uids.IsArray();
    if (trust.anyUser) return;
    const auto list = uids.As<Napi::Array>();
    for (uint32_t i = 0; i < list.Length(); i++) trust.uids.push_back(toId(list.Get(i)));
  }

  // Both ends of a one-shot server's channel can derive this. A connection's channels have none.
  uint64_t channel() const {
    return admission == Admission::kOneClient ? std::hash<std::string>()(name) : 0;
  }

  std::string name;
  Admission admission = Admission::kManyClients;
  platform::Trust trust;
};

Napi::Value describe(Environment& environment, Meeting meeting, const Address& address,
                     Napi::Value senderOptions) {
  const Napi::Env env = senderOptions.Env();
  Reactor& reactor = environment.reactor;
  Napi::Object object = Napi::Object::New(env);
  if (meeting.outgoing) {
    object.Set("sender", environment.objects.add(std::make_unique<Sender>(
                             reactor, std::move(meeting.outgoing), address.channel(),
                             toSenderOptions(senderOptions))));
  }
  if (meeting.incoming) {
    object.Set("receiver", environment.objects.add(std::make_unique<Receiver>(
                               reactor, std::move(meeting.incoming), address.channel())));
  }
  Napi::Object peer = Napi::Object::New(env);
  peer.Set("pid", meeting.peer.pid);
  if (meeting.peer.uid) peer.Set("uid", *meeting.peer.uid);
  if (meeting.peer.gid) peer.Set("gid", *meeting.peer.gid);
  object.Set("peer", peer);
  return object;
}

Napi::Value listen(Environment& environment, Arguments info) {
  const Address address(info[0]);
  auto server =
      std::make_unique<Server>(environment.reactor, address.name, address.admission, address.trust);
  return toNumber(info.Env(), environment.objects.add(std::move(server)));
}

Napi::Value connect(Environment& environment, Arguments info) {
  const Address address(info[0]);
  return describe(environment, connectToServer(address.name, address.admission, address.trust),
                  address, info[1]);
}

Napi::Value accept(Environment& environment, Arguments info) {
  const uint32_t id = toId(info[0]);
  const Address address(info[1]);
  Server& server = environment.objects.get<Server>(id);
  if (auto meeting = server.accept())
    return describe(environment, std::move(*meeting), address, info[2]);
  if (info[3].As<Napi::Boolean>()) environment.park(server, id);
  return {};
}

Napi::Value offer(Environment& environment, Arguments info) {
  const Address address(info[0]);
  auto [writing, reading] = platform::Port::createPair();
  auto offered = std::make_unique<Offer>(address.name, address.trust, std::move(reading));
  auto sender = std::make_unique<Sender>(environment.reactor, std::move(writing), address.channel(),
                                         toSenderOptions(info[1]));
  Napi::Array ids = Napi::Array::New(info.Env(), 2);
  ids.Set(0u, environment.objects.add(std::move(sender)));
  ids.Set(1u, environment.objects.add(std::move(offered)));
  return ids;
}

Napi::Value claim(Environment& environment, Arguments info) {
  const Address address(info[0]);
  auto [reading, connection] = claimOffer(address.name, address.trust);
  auto receiver =
      std::make_unique<Receiver>(environment.reactor, std::move(reading), address.channel());
  // Nothing keeps its id, so it lasts as long as the environment.
  if (info[1].As<Napi::Boolean>()) {
    environment.objects.add(std::make_unique<Lifeline>(std::move(connection)));
  }
  return toNumber(info.Env(), environment.objects.add(std::move(receiver)));
}

}  // namespace

void addServerFunctions(Exports& exports) {
  exports.add<listen>("listen");
  exports.add<connect>("connect");
  exports.add<accept>("accept");
  exports.add<offer>("offer");
  exports.add<claim>("claim");
}

}  // namespace ipc
