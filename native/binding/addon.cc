// The addon's entry point, and the functions that concern no one kind of object.

#include "binding/exports.h"
#include "platform/system.h"

namespace ipc {
namespace {

Napi::Value close(Environment& environment, Arguments info) {
  const uint32_t id = toId(info[0]);
  if (id == environment.mailbox().previewId) environment.inbox.endPreview();
  environment.objects.remove(id);
  return {};
}

Napi::Value poll(Environment& environment, Arguments info) {
  environment.reactor.spinner().poll(info[0].As<Napi::Number>().Int32Value());
  return {};
}

Napi::Value takeWoken(Environment& environment, Arguments info) {
  return Napi::Number::New(info.Env(), environment.reactor.takeWoken());
}

void updateLoop(Environment& environment) { environment.loop.update(); }

void runTurn(Environment& environment) { environment.loop.runTurn(); }

Napi::Value setAlarm(Environment& environment, Arguments info) {
  const bool isPossible = environment.loop.hasLibuv();
  if (isPossible) environment.loop.setAlarm(toInteger(info[0]));
  return Napi::Boolean::New(info.Env(), isPossible);
}

Napi::Value setInUse(Environment& environment, Arguments info) {
  environment.setInUse(info[0].As<Napi::Boolean>());
  return {};
}

Napi::Value now(Environment&, Arguments info) {
  return Napi::Number::New(info.Env(), static_cast<double>(platform::now()) / kMillisecond);
}

bool turnIsOver(const Environment& environment) noexcept { return environment.loop.turnIsOver(); }

Napi::Value randomBits(Environment&, Arguments info) {
  return Napi::BigInt::New(info.Env(), platform::randomBits());
}

Napi::Value usableCpus(Environment&, Arguments info) {
  return toNumber(info.Env(), platform::usableCpus());
}

Napi::Value start(Arguments info) {
  const Napi::Env env = info.Env();
  const auto host = info[0].As<Napi::Object>();
  Napi::Object object = Napi::Object::New(env);
  std::unique_ptr<Environment> environment;
  try {
    environment = std::make_unique<Environment>(host, object);
  } catch (const Error& error) {
    throw Napi::Error(env, toJavaScript(host.Get("createError").As<Napi::Function>(), error));
  }

  Exports exports(object, *environment);
  exports.add<close>("close");
  exports.add<poll>("poll");
  exports.add<takeWoken>("takeWoken");
  exports.addWithMailbox<updateLoop>("updateLoop");
  exports.addWithMailbox<runTurn>("runTurn");
  exports.add<setAlarm>("setAlarm");
  exports.add<setInUse>("setInUse");
  exports.add<now>("now");
  exports.addQuestion<turnIsOver>("turnIsOver");
  exports.add<randomBits>("randomBits");
  exports.add<usableCpus>("usableCpus");
  addSendingFunctions(exports);
  addReceivingFunctions(exports);
  addServerFunctions(exports);
  addMemoryFunctions(exports);
  addFileFunctions(exports);
  addChildFunctions(exports);
  addSocketFunctions(exports);

  // Hooks run newest first, so this one comes before the thread-safe function is torn down.
  napi_add_env_cleanup_hook(
      env, [](void* data) { delete static_cast<Environment*>(data); }, environment.release());
  return object;
}

}  // namespace
}  // namespace ipc

static Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  exports.Set("start", Napi::Function::New<ipc::start>(env));
  return exports;
}

NODE_API_MODULE(ipc_channel, initialize)
