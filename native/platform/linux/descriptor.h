#pragma once

#include <cerrno>

#include "platform/error.h"
#include "platform/handle.h"
#include "platform/listener.h"

namespace ipc::platform {

// listener.cc adds what else some listeners hold. It is destroyed before the descriptor closes.
struct ListenerRules {
  virtual ~ListenerRules() = default;

  Admission admission;
  Trust trust;
};

struct NativeHandle {
  int fd;
  std::unique_ptr<ListenerRules> rules = nullptr;  // Listeners only.
  bool awaitsRoom = false;  // The poller reports room to write, in place of packets.
};

// Throws `number` as kLimit if it means that something ran out, and otherwise as kOs.
[[noreturn]] void throwSystemError(const char* syscall, int number = errno);

// Takes ownership of what `syscall` returned, or throws its failure.
Handle own(int fd, const char* syscall);

Handle duplicate(int fd);
// Null if there is no room.
Handle tryDuplicate(int fd);

template <typename Call>
auto retryInterrupted(Call call) {
  auto result = call();
  while (result < 0 && errno == EINTR) result = call();
  return result;
}

}  // namespace ipc::platform
