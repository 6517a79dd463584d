#pragma once

// Named pipes. All carry messages both ways, for this user on this machine only.

#include <cstdint>
#include <span>
#include <string>
#include <utility>

#include "platform/port.h"
#include "platform/windows/win32.h"

namespace ipc::platform {

// These two give null on failure, and leave the reason as the last error.
// `flags` are FILE_FLAG_*, and `waitMode` is PIPE_WAIT or PIPE_NOWAIT.
UniqueHandle createPipe(const std::wstring& path, DWORD flags, DWORD waitMode, DWORD maxInstances,
                        DWORD bufferBytes);
// The pipe's server may learn who this is, but not act in its name.
UniqueHandle openPipe(const std::wstring& path, DWORD flags);

// The two ends of a port's pipe. No call on them waits, so none is ever under way when an end
// moves. They are never disconnected, which would discard what is unread.
std::pair<UniqueHandle, UniqueHandle> createPortPipe(DWORD bufferBytes);
bool isPortPipe(HANDLE handle);

// Writes all of `message` or nothing.
SendStatus writeMessage(HANDLE pipe, std::span<const uint8_t> message);
// These two give the size of the next message, or 0 if there is none that fits.
size_t readMessage(HANDLE pipe, std::span<uint8_t> buffer);
size_t peekMessage(HANDLE pipe, std::span<uint8_t> buffer);

}  // namespace ipc::platform
