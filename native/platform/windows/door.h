#pragma once

// How a client and a server meet on the server's named pipe.

#include <array>
#include <cstdint>
#include <string>

#include "platform/listener.h"
#include "platform/windows/process.h"

namespace ipc::platform {

// How long each waits for the other. Only a process that is stopped as a whole takes so long.
inline constexpr DWORD kGreetingPatienceMs = 10'000;

// A pipe of one instance, which holds a server's name and which no client opens.
std::wstring claimPath(const std::string& name);
// The pipe that clients open. It lasts until the last of them lets go, which may be long after its
// server has gone. So a server takes the first of these paths that is free.
std::array<std::wstring, 4> doorPaths(const std::string& name);

// All that a client says. It offers side 1 of a new pair, and does not say who it is.
struct Greeting {
  static constexpr uint64_t kMagic = 0x3130'726f'6f64'6369;  // The last two bytes are a version.

  uint64_t magic = kMagic;
  uint64_t endId = 0;
  HandleValue section = 0;  // Both are in the client's process.
  HandleValue pipe = 0;
  Admission admission = {};
  uint32_t unused = 0;
};

enum class Verdict : uint8_t {
  kNotUnderstood,
  kAdmitted,
  kForeign,
  kOtherKind,
  kTaken,
  kCrowded,
  kExhausted,
};

inline constexpr size_t kMaxWaitingClients = 4096;

// Either end of an instance of a server's pipe, with at most one operation under way.
class Door {
 public:
  // `pipe` was opened with FILE_FLAG_OVERLAPPED.
  explicit Door(UniqueHandle pipe);
  ~Door() { finish(); }
  Door(const Door&) = delete;
  Door& operator=(const Door&) = delete;

  HANDLE pipe() const { return pipe_.get(); }
  // Set once the operation has ended, well or not.
  HANDLE event() const { return event_.get(); }

  void startListening() { track(ConnectNamedPipe(pipe(), restart())); }
  template <typename Message>
  void startReading(Message& message) {
    track(ReadFile(pipe(), &message, sizeof message, nullptr, restart()));
  }
  // Each side writes once, to an empty buffer, so this does not wait. A failure shows in reading.
  template <typename Message>
  void write(const Message& message) {
    track(WriteFile(pipe(), &message, sizeof message, nullptr, restart()));
    finish(kGreetingPatienceMs);
  }

  // Cancels the operation unless it ends in time. Gives the bytes that it moved, or 0 on failure.
  size_t finish(DWORD patienceMs = 0) noexcept;

 private:
  OVERLAPPED* restart();
  void track(BOOL succeeded);

  UniqueHandle pipe_;
  UniqueHandle event_;
  OVERLAPPED operation_{};
  bool started_ = false;
};

}  // namespace ipc::platform
