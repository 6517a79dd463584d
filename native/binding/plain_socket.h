#pragma once

#include <string>

#include "core/reactor.h"
#include "platform/socket.h"

namespace ipc {

// A socket of platform::Sockets.
class PlainSocket : public Waitable {
 public:
  PlainSocket(Reactor& reactor, platform::Handle handle, std::string path = {})
      : Waitable(reactor),
        handle(std::move(handle)),
        watch(reactor, [this] { wakeParked(); }),
        path_(std::move(path)) {}
  ~PlainSocket() { removePath(); }

  void removePath() {
    if (!path_.empty()) platform::Sockets::get().removePath(std::exchange(path_, {}));
  }

  platform::Handle handle;
  Watch watch;

 private:
  std::string path_;  // Listeners only.
};

}  // namespace ipc
