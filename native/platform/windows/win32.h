#pragma once

#ifndef NOMINMAX
#define NOMINMAX
#endif
#ifndef WIN32_LEAN_AND_MEAN
#define WIN32_LEAN_AND_MEAN
#endif
#include <windows.h>

#include <cstddef>
#include <cstdint>
#include <memory>

#include "platform/error.h"

namespace ipc::platform {

inline constexpr size_t kPageSize = 4096;

struct HandleCloser {
  void operator()(HANDLE handle) const noexcept { CloseHandle(handle); }
};
using UniqueHandle = std::unique_ptr<void, HandleCloser>;

struct ViewUnmapper {
  void operator()(void* view) const noexcept { UnmapViewOfFile(view); }
};
template <typename Layout>
using View = std::unique_ptr<Layout, ViewUnmapper>;

bool isExhaustion(DWORD error);

// Throws kLimit if `error` says that memory or handles ran out, and kOs otherwise.
[[noreturn]] void fail(const char* syscall, DWORD error = GetLastError());

// Memory backed by the paging file. `flags` is SEC_COMMIT or SEC_RESERVE. Null on failure.
UniqueHandle createSection(uint64_t size, DWORD flags, SECURITY_ATTRIBUTES* security = nullptr,
                           const wchar_t* name = nullptr);

void* mapSection(HANDLE section, size_t size, DWORD access = FILE_MAP_WRITE);

// Unnamed, and set until it is reset.
UniqueHandle createEvent();

// Deadlines are times of now(). The second rounds up.
uint64_t deadlineAfter(DWORD milliseconds);
DWORD millisecondsUntil(uint64_t deadline);

// With the same rights, unless `access` names others.
UniqueHandle duplicateHere(HANDLE handle, DWORD access = 0);

// Null if `module` exports no such function.
template <typename Function>
Function* findFunction(HMODULE module, const char* name) {
  // The detour through void* tells the compiler that the change of signature is meant.
  return reinterpret_cast<Function*>(reinterpret_cast<void*>(GetProcAddress(module, name)));
}

}  // namespace ipc::platform
