#include "platform/windows/door.h"

#include <utility>

#include "platform/windows/security.h"

namespace ipc::platform {

std::wstring claimPath(const std::string& name) { return pipePath("claim", name); }

std::array<std::wstring, 4> doorPaths(const std::string& name) {
  return {pipePath("server", name), pipePath("server2", name), pipePath("server3", name),
          pipePath("server4", name)};
}

Door::Door(UniqueHandle pipe) : pipe_(std::move(pipe)), event_(createEvent()) {}

OVERLAPPED* Door::restart() {
  finish();
  ResetEvent(event());
  operation_ = {};
  operation_.hEvent = event();
  return &operation_;
}

void Door::track(BOOL succeeded) {
  started_ = succeeded || GetLastError() == ERROR_IO_PENDING;
  if (!started_) SetEvent(event());
}

size_t Door::finish(DWORD patienceMs) noexcept {
  if (!std::exchange(started_, false)) return 0;
  if (WaitForSingleObject(event(), patienceMs) != WAIT_OBJECT_0) CancelIoEx(pipe(), &operation_);
  DWORD size = 0;
  return GetOverlappedResult(pipe(), &operation_, &size, TRUE) ? size : 0;
}

}  // namespace ipc::platform
