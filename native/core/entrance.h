#pragma once

#include <functional>
#include <optional>
#include <string>

#include "platform/listener.h"

namespace ipc {

// A listener that no stranger can use up: if one takes the only place, a new listener offers it
// again.
class Entrance {
 public:
  Entrance(std::string name, platform::Admission admission, platform::Trust trust);

  // For a watch, once accept() has given nothing. Opens the new listener if one is due, and then
  // throws kConnect while something else holds the name.
  platform::Handle& handle();

  // As Listener::accept. `stopWatching` is called before the handle is destroyed.
  std::optional<platform::Connection> accept(const std::function<void()>& stopWatching = [] {});

 private:
  const std::string name_;
  const platform::Admission admission_;
  const platform::Trust trust_;
  std::optional<platform::Listener> listener_;
};

}  // namespace ipc
