#include "platform/file.h"

#include <io.h>

#include <string>

#include "platform/windows/native_handle.h"

namespace ipc::platform {
namespace {

// Whether this code is the program itself, and not an addon with a C runtime of its own.
bool isInProgram() {
  static const char marker = 0;
  MEMORY_BASIC_INFORMATION memory;
  return VirtualQuery(&marker, &memory, sizeof memory) != 0 &&
         memory.AllocationBase == GetModuleHandleW(nullptr);
}

// Descriptors index a table in the host's C runtime. Its libuv exports the way in.
template <typename Function>
Function* findInHost(const char* name) {
  HMODULE library = GetModuleHandleW(L"libnode.dll");
  Function* found = findFunction<Function>(library ? library : GetModuleHandleW(nullptr), name);
  if (found || isInProgram()) return found;
  throw Error(ErrorCode::kUnsupported, "This runtime gives an addon no access to descriptors.");
}

HANDLE handleOf(int descriptor) {
  static auto* const viaHost = findInHost<HANDLE(int)>("uv_get_osfhandle");
  return viaHost ? viaHost(descriptor) : reinterpret_cast<HANDLE>(_get_osfhandle(descriptor));
}

int descriptorFor(HANDLE handle) {
  static auto* const viaHost = findInHost<int(HANDLE)>("uv_open_osfhandle");
  return viaHost ? viaHost(handle) : _open_osfhandle(reinterpret_cast<intptr_t>(handle), 0);
}

// Its duplicate would be of no use in another process. Nor would a socket's, but Node gives those
// no descriptor, and to ask a pipe whether it is one blocks while another thread reads from it.
bool isConsole(HANDLE handle) {
  DWORD mode = 0;
  return GetFileType(handle) == FILE_TYPE_CHAR && GetConsoleMode(handle, &mode) != 0;
}

}  // namespace

File File::duplicate(int descriptor) {
  HANDLE handle = descriptor < 0 ? nullptr : handleOf(descriptor);
  if (!isOfKind(handle, Kind::kFile)) {
    throw Error(ErrorCode::kOs, "Descriptor " + std::to_string(descriptor) + " is not open",
                "uv_get_osfhandle", ERROR_INVALID_HANDLE);
  }
  if (isConsole(handle)) {
    throw Error(ErrorCode::kUnsupported,
                "A console cannot be sent on Windows; files and pipes can.");
  }
  return File(Handle(new NativeHandle(Kind::kFile, duplicateHere(handle))));
}

File File::adopt(Handle handle) {
  if (!handle || handle->kind != Kind::kFile) {
    throw Error(ErrorCode::kProtocol, "it sent something else in place of a file");
  }
  return File(std::move(handle));
}

int File::release() {
  const int descriptor = descriptorFor(handle_->object.get());
  if (descriptor < 0) {
    throw Error(ErrorCode::kLimit,
                "The C runtime's limit on open descriptors was reached. Close some files first.",
                "uv_open_osfhandle", ERROR_TOO_MANY_OPEN_FILES);
  }
  static_cast<void>(handle_->object.release());
  handle_.reset();
  return descriptor;
}

}  // namespace ipc::platform
