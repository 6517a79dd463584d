#include "platform/windows/win32.h"

#include <string>

#include "platform/system.h"

namespace ipc::platform {
namespace {

constexpr uint64_t kMillisecond = 1'000'000;

std::string describe(DWORD error) {
  char text[256];
  // English, because other languages would come in a code page that is not UTF-8.
  DWORD length = FormatMessageA(
      FORMAT_MESSAGE_FROM_SYSTEM | FORMAT_MESSAGE_IGNORE_INSERTS | FORMAT_MESSAGE_MAX_WIDTH_MASK,
      nullptr, error, MAKELANGID(LANG_ENGLISH, SUBLANG_ENGLISH_US), text, sizeof text, nullptr);
  return std::string(text, length) + "(Windows error " + std::to_string(error) + ")";
}

}  // namespace

bool isExhaustion(DWORD error) {
  switch (error) {
    case ERROR_TOO_MANY_OPEN_FILES:
    case ERROR_NOT_ENOUGH_MEMORY:
    case ERROR_OUTOFMEMORY:
    case ERROR_DISK_FULL:
    case ERROR_NO_SYSTEM_RESOURCES:
    case ERROR_NONPAGED_SYSTEM_RESOURCES:
    case ERROR_PAGED_SYSTEM_RESOURCES:
    case ERROR_PAGEFILE_QUOTA:
    case ERROR_COMMITMENT_LIMIT:
    case ERROR_NOT_ENOUGH_QUOTA:
      return true;
    default:
      return false;
  }
}

void fail(const char* syscall, DWORD error) {
  std::string cause = std::string(syscall) + " failed: " + describe(error);
  int number = static_cast<int>(error);
  if (!isExhaustion(error)) throw Error(ErrorCode::kOs, cause, syscall, number);
  throw Error(ErrorCode::kLimit,
              "The system's limit on committed memory or handles was reached. Close ends and "
              "shared memory that are no longer needed, or enlarge the paging file. " +
                  cause,
              syscall, number);
}

UniqueHandle createSection(uint64_t size, DWORD flags, SECURITY_ATTRIBUTES* security,
                           const wchar_t* name) {
  return UniqueHandle(CreateFileMappingW(INVALID_HANDLE_VALUE, security, PAGE_READWRITE | flags,
                                         static_cast<DWORD>(size >> 32), static_cast<DWORD>(size),
                                         name));
}

void* mapSection(HANDLE section, size_t size, DWORD access) {
  void* view = MapViewOfFile(section, access, 0, 0, size);
  if (!view) fail("MapViewOfFile");
  return view;
}

UniqueHandle createEvent() {
  UniqueHandle event(CreateEventW(nullptr, TRUE, FALSE, nullptr));
  if (!event) fail("CreateEvent");
  return event;
}

uint64_t deadlineAfter(DWORD milliseconds) { return now() + milliseconds * kMillisecond; }

DWORD millisecondsUntil(uint64_t deadline) {
  const uint64_t time = now();
  return time < deadline ? static_cast<DWORD>((deadline - time) / kMillisecond + 1) : 0;
}

UniqueHandle duplicateHere(HANDLE handle, DWORD access) {
  HANDLE self = GetCurrentProcess();
  HANDLE copy = nullptr;
  if (!DuplicateHandle(self, handle, self, &copy, access, FALSE,
                       access ? 0 : DUPLICATE_SAME_ACCESS)) {
    fail("DuplicateHandle");
  }
  return UniqueHandle(copy);
}

}  // namespace ipc::platform
