#pragma once

#include <napi.h>

#include "binding/event_loop.h"
#include "binding/inbox.h"
#include "binding/mailbox.h"
#include "binding/object_table.h"
#include "core/reactor.h"
#include "core/spinner.h"

namespace ipc {

Napi::Value toJavaScript(Napi::Function createError, const Error& error);

// All state of the addon for one copy of the package in one thread.
class Environment {
 public:
  // `host` is a `Host` of lib/addon.ts, and `exports` is what will hold the addon's functions.
  Environment(Napi::Object host, Napi::Object exports);
  ~Environment();

  Mailbox& mailbox() const { return *mailbox_; }
  Napi::Function createError() const { return createError_.Value(); }

  // Has `id` reported through `takeWoken` when `waitable` next has news.
  void park(Waitable& waitable, uint32_t id) {
    loop.watchPoller();
    waitable.park(id);
  }

  // Leaves what has just been parked to the spinner. See Spinner::add.
  void linger(Lingerer& lingerer, uint64_t firstLook, bool isPaced) {
    reactor.spinner().add(lingerer, firstLook, isPaced);
    loop.update();
  }

  // Whether JavaScript has any object open.
  void setInUse(bool inUse);

 private:
  void releaseIfLeftBehind();

  Napi::Reference<Napi::ArrayBuffer> mailboxBuffer_;
  Mailbox* const mailbox_;
  Napi::FunctionReference createError_;

 public:
  Reactor reactor;
  ObjectTable objects;
  Inbox inbox;
  EventLoop loop;
};

}  // namespace ipc
