// lib/rust/sockets.ts describes these functions.

#include "binding/exports.h"

namespace ipc {
namespace {

using platform::Sockets;

// `Found` in lib/rust/sockets.ts.
constexpr int kFoundNothing = -1;
constexpr int kFoundEnd = -2;

PlainSocket& socketOf(Environment& environment, Napi::Value id) {
  return environment.objects.get<PlainSocket>(toId(id));
}

uint32_t addSocket(Environment& environment, platform::Handle handle, std::string path = {}) {
  return environment.objects.add(
      std::make_unique<PlainSocket>(environment.reactor, std::move(handle), std::move(path)));
}

Napi::Array addSockets(Environment& environment, Napi::Env env, std::span<platform::Handle> all) {
  Napi::Array ids = Napi::Array::New(env);
  for (auto& handle : all) {
    if (handle) ids.Set(ids.Length(), addSocket(environment, std::move(handle)));
  }
  return ids;
}

void awaitNews(Environment& environment, PlainSocket& socket, Napi::Value parkAs) {
  socket.watch.arm(socket.handle);
  if (const uint32_t id = toId(parkAs)) environment.park(socket, id);
}

std::span<uint8_t> toWritableBytes(Napi::Value value) {
  auto array = value.As<Napi::Uint8Array>();
  return {array.Data(), array.ElementLength()};
}

platform::Handle& handleToSend(Environment& environment, Napi::Value id) {
  if (auto* file = environment.objects.find<platform::File>(toId(id))) return file->handle();
  MappedMemory* mapped = environment.objects.find<MappedMemory>(toId(id));
  if (!mapped) return socketOf(environment, id).handle;
  if (Sockets::get().isWholeFile(mapped->memory.region)) return mapped->memory.region.handle();
  throw Error(ErrorCode::kEncode,
              "Rust could not map this region as its maker sent it. Send a copy, from "
              "IpcSharedMemory.from().");
}

Napi::Value createSocketPair(Environment& environment, Arguments info) {
  auto [first, second] = Sockets::get().createPair();
  platform::Handle pair[] = {std::move(first), std::move(second)};
  return addSockets(environment, info.Env(), pair);
}

Napi::Value socketBufferBytes(Environment&, Arguments info) {
  return toNumber(info.Env(), Sockets::get().bufferBytes());
}

Napi::Value listenAtPath(Environment& environment, Arguments info) {
  auto [listener, path] = Sockets::get().listen(info[0].As<Napi::String>());
  Napi::Object object = Napi::Object::New(info.Env());
  object.Set("id", addSocket(environment, std::move(listener), path));
  object.Set("path", path);
  return object;
}

Napi::Value removeSocketPaths(Environment& environment, Arguments) {
  environment.objects.forEach<PlainSocket>([](PlainSocket& socket) { socket.removePath(); });
  return {};
}

Napi::Value acceptSocket(Environment& environment, Arguments info) {
  PlainSocket& listener = socketOf(environment, info[0]);
  if (platform::Handle client = Sockets::get().accept(listener.handle)) {
    return toNumber(info.Env(), addSocket(environment, std::move(client)));
  }
  awaitNews(environment, listener, info[1]);
  return {};
}

Napi::Value connectToPath(Environment& environment, Arguments info) {
  platform::Handle socket = Sockets::get().connect(info[0].As<Napi::String>());
  return toNumber(info.Env(), addSocket(environment, std::move(socket)));
}

Napi::Value sendPacket(Environment& environment, Arguments info) {
  PlainSocket& socket = socketOf(environment, info[0]);
  std::vector<platform::Handle*> handles;
  if (info[3].IsArray()) {
    const auto ids = info[3].As<Napi::Array>();
    for (uint32_t i = 0; i < ids.Length(); i++) {
      handles.push_back(&handleToSend(environment, ids.Get(i)));
    }
  }
  const auto status =
      Sockets::get().send(socket.handle, toBytes(info[1]), toBytes(info[2]), handles);
  if (status == platform::SendStatus::kFull) {
    awaitNews(environment, socket, info[4]);
    return Napi::Number::New(info.Env(), kFoundNothing);
  }
  // Or each packet that the peer reads would wake this thread.
  socket.watch.stop();
  return Napi::Number::New(info.Env(), status == platform::SendStatus::kSent ? 0 : kFoundEnd);
}

Napi::Value startTransfer(Environment& environment, Arguments info) {
  auto [reading, receipt] =
      Sockets::get().startTransfer(socketOf(environment, info[0]).handle, toBytes(info[1]));
  platform::Handle both[] = {std::move(reading), std::move(receipt)};
  return addSockets(environment, info.Env(), both);
}

Napi::Value peekPacket(Environment& environment, Arguments info) {
  const Napi::Env env = info.Env();
  PlainSocket& socket = socketOf(environment, info[0]);
  Sockets::Preview packet = Sockets::get().peek(socket.handle, toWritableBytes(info[1]));
  if (packet.status == platform::ReceiveStatus::kPeerClosed)
    return Napi::Number::New(env, kFoundEnd);
  if (packet.status == platform::ReceiveStatus::kEmpty) {
    awaitNews(environment, socket, info[2]);
    return Napi::Number::New(env, kFoundNothing);
  }
  if (packet.sockets.empty() && packet.files.empty()) return toNumber(env, packet.size);
  Napi::Array files = Napi::Array::New(env);
  for (platform::Handle& handle : packet.files) {
    auto file = std::make_unique<platform::File>(platform::File::adopt(std::move(handle)));
    files.Set(files.Length(), environment.objects.add(std::move(file)));
  }
  Napi::Object object = Napi::Object::New(env);
  object.Set("size", toNumber(env, packet.size));
  object.Set("sockets", addSockets(environment, env, packet.sockets));
  object.Set("files", files);
  return object;
}

Napi::Value readPacket(Environment& environment, Arguments info) {
  PlainSocket& socket = socketOf(environment, info[0]);
  const auto size =
      Sockets::get().read(socket.handle, toWritableBytes(info[1]), toWritableBytes(info[2]));
  if (size)
    return *size > 0 ? toNumber(info.Env(), *size) : Napi::Number::New(info.Env(), kFoundEnd);
  awaitNews(environment, socket, info[3]);
  return Napi::Number::New(info.Env(), kFoundNothing);
}

Napi::Value hasHungUp(Environment& environment, Arguments info) {
  PlainSocket& socket = socketOf(environment, info[0]);
  awaitNews(environment, socket, info[1]);
  return Napi::Boolean::New(info.Env(), Sockets::get().hasHungUp(socket.handle));
}

Napi::Value shutDownSocket(Environment& environment, Arguments info) {
  Sockets::get().shutDown(socketOf(environment, info[0]).handle);
  return {};
}

Napi::Value openRegion(Environment& environment, Arguments info) {
  platform::Handle& file = environment.objects.get<platform::File>(toId(info[0])).handle();
  platform::Region region = Sockets::get().openRegion(file, toInteger(info[1]));
  if (!region || region.size() > kMaxRegionBytes) return {};
  Napi::Object object = Napi::Object::New(info.Env());
  object.Set("byteLength", toNumber(info.Env(), region.size()));
  auto mapped = std::make_unique<MappedMemory>(MappedMemory{{std::move(region), false}});
  object.Set("id", environment.objects.add(std::move(mapped)));
  return object;
}

}  // namespace

void addSocketFunctions(Exports& exports) {
  exports.add<createSocketPair>("createSocketPair");
  exports.add<socketBufferBytes>("socketBufferBytes");
  exports.add<listenAtPath>("listenAtPath");
  exports.add<removeSocketPaths>("removeSocketPaths");
  exports.add<acceptSocket>("acceptSocket");
  exports.add<connectToPath>("connectToPath");
  exports.add<sendPacket>("sendPacket");
  exports.add<startTransfer>("startTransfer");
  exports.add<peekPacket>("peekPacket");
  exports.add<readPacket>("readPacket");
  exports.add<hasHungUp>("hasHungUp");
  exports.add<shutDownSocket>("shutDownSocket");
  exports.add<openRegion>("openRegion");
}

}  // namespace ipc
