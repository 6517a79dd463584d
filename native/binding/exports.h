#pragma once

// What the files that define the addon's functions have in common. lib/addon.ts describes each.

#include <napi.h>

#include "binding/environment.h"

namespace ipc {

using Arguments = const Napi::CallbackInfo&;

class Exports {
 public:
  Exports(Napi::Object object, Environment& environment)
      : object_(object), environment_(environment) {}

  template <Napi::Value (*function)(Environment&, Arguments)>
  void add(const char* name) {
    define(name, [](napi_env env, napi_callback_info raw) {
      const Napi::CallbackInfo info(env, raw);
      auto& environment = *static_cast<Environment*>(info.Data());
      return guard(env, environment, [&] { return function(environment, info); });
    });
  }

  // For the functions that run once a message: their arguments and result are in the mailbox.
  template <void (*function)(Environment&)>
  void addWithMailbox(const char* name) {
    define(name, [](napi_env env, napi_callback_info raw) {
      void* data;
      napi_get_cb_info(env, raw, nullptr, nullptr, nullptr, &data);
      auto& environment = *static_cast<Environment*>(data);
      return guard(env, environment, [&]() -> napi_value {
        function(environment);
        return nullptr;
      });
    });
  }

  // For a question that is asked between the messages of a preview, which it leaves unsettled.
  template <bool (*function)(const Environment&) noexcept>
  void addQuestion(const char* name) {
    define(name, [](napi_env env, napi_callback_info raw) {
      void* data;
      napi_get_cb_info(env, raw, nullptr, nullptr, nullptr, &data);
      napi_value answer = nullptr;
      napi_get_boolean(env, function(*static_cast<Environment*>(data)), &answer);
      return answer;
    });
  }

 private:
  template <typename Call>
  static napi_value guard(napi_env env, Environment& environment, Call call) noexcept {
    try {
      environment.inbox.settle();
      return call();
    } catch (...) {
      throwInJavaScript(env, environment);
      return nullptr;
    }
  }

  static void throwInJavaScript(napi_env env, Environment& environment) noexcept;
  void define(const char* name, napi_callback callback);

  Napi::Object object_;
  Environment& environment_;
};

void addSendingFunctions(Exports& exports);
void addReceivingFunctions(Exports& exports);
void addServerFunctions(Exports& exports);
void addMemoryFunctions(Exports& exports);
void addFileFunctions(Exports& exports);
void addChildFunctions(Exports& exports);
void addSocketFunctions(Exports& exports);

inline uint32_t toId(Napi::Value value) { return value.As<Napi::Number>().Uint32Value(); }

// For sizes and codec ids, which JavaScript keeps to safe integers.
inline uint64_t toInteger(Napi::Value value) { return value.As<Napi::Number>().Int64Value(); }

inline Napi::Number toNumber(napi_env env, uint64_t integer) {
  return Napi::Number::New(env, static_cast<double>(integer));
}

inline Bytes toBytes(Napi::Value value) {
  const auto array = value.As<Napi::Uint8Array>();
  return {array.Data(), array.ElementLength()};
}

inline SenderOptions toSenderOptions(Napi::Value value) {
  const auto options = value.As<Napi::Object>();
  return {toInteger(options.Get("highWaterMark")), toInteger(options.Get("maxBacklog"))};
}

}  // namespace ipc
