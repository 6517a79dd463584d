#include "binding/script.h"

namespace ipc {
namespace {

Napi::Value hasRef(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(info.Env(), *static_cast<const bool*>(info.Data()));
}

}  // namespace

Script::Script(Napi::Object exports, Napi::Function onEvent, const bool& keepsAlive, bool isNode)
    : env_(exports.Env()),
      exports_(Napi::Weak(exports)),
      onEvent_(Napi::Weak(onEvent)),
      keepsAlive_(keepsAlive),
      isNode_(isNode) {}

Script::~Script() {
  // Deno aborts in napi_async_destroy during teardown, where it has no handle scope.
  if (!isNode_) (void)context_.release();
}

void Script::pin(bool pinned) {
  if (pinned == isPinned_) return;
  isPinned_ = pinned;
  (pinned ? napi_reference_ref : napi_reference_unref)(env_, exports_, nullptr);
}

Napi::Object Script::createResource() const {
  Napi::Object resource = Napi::Object::New(env_);
  resource.Set("hasRef",
               Napi::Function::New<hasRef>(env_, "hasRef", const_cast<bool*>(&keepsAlive_)));
  return resource;
}

bool Script::call(LoopEvent event) try {
  const Napi::HandleScope scope(env_);
  const Napi::Function onEvent = onEvent_.Value();
  if (onEvent.IsEmpty()) return false;
  if (!context_) {
    resource_ = Napi::Persistent(createResource());
    context_ = std::make_unique<Napi::AsyncContext>(env_, "ipc-channel", resource_.Value());
  }
  napi_value argument = Napi::Number::New(env_, static_cast<int>(event));
  napi_value result;
  const napi_status status =
      napi_make_callback(env_, *context_, onEvent, onEvent, 1, &argument, &result);
  bool hasThrown = false;
  if (status != napi_ok) napi_is_exception_pending(env_, &hasThrown);
  if (hasThrown && napi_get_and_clear_last_exception(env_, &result) == napi_ok) {
    napi_fatal_exception(env_, result);
  }
  return status == napi_ok;
} catch (const Napi::Error&) {
  // The thread is being terminated.
  return false;
}

}  // namespace ipc
