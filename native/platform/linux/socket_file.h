#pragma once

#include <sys/stat.h>

#include <string>

#include "platform/handle.h"

namespace ipc::platform {

// A listening socket's file. Destroy it before the socket: while that listens, no other server
// replaces the file, so the one that is removed is this one.
class SocketFile {
 public:
  // Has `socket` listen at `path`, in place of a socket that nobody listens on any more. Only this
  // user can connect, unless `isForAllUsers`. Throws kConnect if anything else is there.
  SocketFile(const Handle& socket, std::string path, bool isForAllUsers);
  SocketFile(const SocketFile&) = delete;
  ~SocketFile();

 private:
  const std::string path_;
  struct stat status_{};
};

}  // namespace ipc::platform
