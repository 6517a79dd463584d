#include "platform/windows/pipe.h"

#include "platform/system.h"
#include "platform/windows/kinds.h"
#include "platform/windows/security.h"

namespace ipc::platform {
namespace {

constexpr int kNamingAttempts = 8;

UniqueHandle ownIfValid(HANDLE handle) {
  return UniqueHandle(handle == INVALID_HANDLE_VALUE ? nullptr : handle);
}

DWORD sizeOf(std::span<const uint8_t> bytes) { return static_cast<DWORD>(bytes.size()); }

size_t noMessage(const char* syscall) {
  if (isExhaustion(GetLastError())) fail(syscall);
  return 0;
}

}  // namespace

UniqueHandle createPipe(const std::wstring& path, DWORD flags, DWORD waitMode, DWORD maxInstances,
                        DWORD bufferBytes) {
  const DWORD mode = PIPE_TYPE_MESSAGE | PIPE_READMODE_MESSAGE | PIPE_REJECT_REMOTE_CLIENTS;
  return ownIfValid(CreateNamedPipeW(path.c_str(), PIPE_ACCESS_DUPLEX | flags, mode | waitMode,
                                     maxInstances, bufferBytes, bufferBytes, 0, thisUserOnly()));
}

UniqueHandle openPipe(const std::wstring& path, DWORD flags) {
  return ownIfValid(CreateFileW(path.c_str(), GENERIC_READ | GENERIC_WRITE, 0, nullptr,
                                OPEN_EXISTING,
                                flags | SECURITY_SQOS_PRESENT | SECURITY_IDENTIFICATION, nullptr));
}

std::pair<UniqueHandle, UniqueHandle> createPortPipe(DWORD bufferBytes) {
  for (int attempt = 1;; ++attempt) {
    const std::wstring path = pipePath("port", std::to_string(randomBits()));
    UniqueHandle first =
        createPipe(path, FILE_FLAG_FIRST_PIPE_INSTANCE, PIPE_NOWAIT, 1, bufferBytes);
    if (!first) fail("CreateNamedPipe");
    UniqueHandle second = openPipe(path, 0);
    // Anyone can list pipes, and a program that opens each may have been quicker.
    if (!second && GetLastError() == ERROR_PIPE_BUSY && attempt < kNamingAttempts) continue;
    if (!second) fail("CreateFile");
    DWORD mode = PIPE_READMODE_MESSAGE | PIPE_NOWAIT;
    if (!SetNamedPipeHandleState(second.get(), &mode, nullptr, nullptr)) {
      fail("SetNamedPipeHandleState");
    }
    return {std::move(first), std::move(second)};
  }
}

bool isPortPipe(HANDLE handle) {
  DWORD mode = 0;
  return isOfKind(handle, Kind::kPipe) &&
         GetNamedPipeHandleStateW(handle, &mode, nullptr, nullptr, nullptr, nullptr, 0) &&
         mode == (PIPE_READMODE_MESSAGE | PIPE_NOWAIT);
}

SendStatus writeMessage(HANDLE pipe, std::span<const uint8_t> message) {
  DWORD written = 0;
  // A pipe without room reports success too.
  if (WriteFile(pipe, message.data(), sizeOf(message), &written, nullptr)) {
    return written == message.size() ? SendStatus::kSent : SendStatus::kFull;
  }
  const DWORD error = GetLastError();
  if (error == ERROR_NO_DATA || error == ERROR_BROKEN_PIPE || error == ERROR_PIPE_NOT_CONNECTED) {
    return SendStatus::kPeerClosed;
  }
  fail("WriteFile", error);
}

size_t readMessage(HANDLE pipe, std::span<uint8_t> buffer) {
  DWORD size = 0;
  if (!ReadFile(pipe, buffer.data(), sizeOf(buffer), &size, nullptr)) return noMessage("ReadFile");
  return size;
}

size_t peekMessage(HANDLE pipe, std::span<uint8_t> buffer) {
  DWORD size = 0;
  DWORD excess = 0;
  if (!PeekNamedPipe(pipe, buffer.data(), sizeOf(buffer), &size, nullptr, &excess)) {
    return noMessage("PeekNamedPipe");
  }
  return excess == 0 ? size : 0;
}

}  // namespace ipc::platform
