#include "binding/environment.h"

namespace ipc {
namespace {

const char* codeName(ErrorCode code) {
  switch (code) {
    case ErrorCode::kDisconnected:
      return "ERR_IPC_DISCONNECTED";
    case ErrorCode::kEncode:
      return "ERR_IPC_ENCODE";
    case ErrorCode::kConnect:
      return "ERR_IPC_CONNECT";
    case ErrorCode::kLimit:
      return "ERR_IPC_LIMIT";
    case ErrorCode::kProtocol:
      return "ERR_IPC_PROTOCOL";
    case ErrorCode::kUnsupported:
      return "ERR_IPC_UNSUPPORTED";
    case ErrorCode::kOs:
      break;
  }
  return "ERR_IPC_OS";
}

Mailbox* mailboxIn(Napi::ArrayBuffer memory) {
  if (memory.ByteLength() == sizeof(Mailbox)) return static_cast<Mailbox*>(memory.Data());
  throw Napi::Error::New(memory.Env(),
                         "The ipc-channel addon is from another version. Rebuild it.");
}

thread_local Environment* newest = nullptr;

}  // namespace

Napi::Value toJavaScript(Napi::Function createError, const Error& error) {
  const Napi::Env env = createError.Env();
  return createError.Call(
      {Napi::String::New(env, codeName(error.code)), Napi::String::New(env, error.what()),
       Napi::Number::New(env, error.number),
       error.syscall ? Napi::String::New(env, error.syscall) : env.Undefined()});
}

Environment::Environment(Napi::Object host, Napi::Object exports)
    : mailboxBuffer_(Napi::Persistent(host.Get("memory").As<Napi::ArrayBuffer>())),
      mailbox_(mailboxIn(mailboxBuffer_.Value())),
      createError_(Napi::Weak(host.Get("createError").As<Napi::Function>())),
      objects(host.Env()),
      inbox(*mailbox_),
      loop(exports, host.Get("onEvent").As<Napi::Function>(), reactor, inbox, mailbox_->wishes,
           host.Get("isNode").As<Napi::Boolean>()) {
  exports.Set("host", host);
  if (Environment* earlier = std::exchange(newest, this)) earlier->releaseIfLeftBehind();
}

Environment::~Environment() {
  if (newest == this) newest = nullptr;
}

void Environment::setInUse(bool inUse) {
  loop.setInUse(inUse);
  if (!inUse) releaseIfLeftBehind();
}

// Node keeps an addon's realm until the thread ends, so the collector cannot be relied on to tell
// that a test runner has dropped a copy. Only the newest holds handles while it has nothing open.
void Environment::releaseIfLeftBehind() {
  if (newest == this || loop.isInUse() || reactor.hasWatches()) return;
  loop.unwatchPoller();
  reactor.closePoller();
}

}  // namespace ipc
