#include "platform/windows/process.h"

#include <string>

#include "platform/windows/weak_cache.h"

namespace ipc::platform {
namespace {

ProcessId identify(HANDLE process, DWORD pid) {
  FILETIME start, unused;
  if (!GetProcessTimes(process, &start, &unused, &unused, &unused)) fail("GetProcessTimes");
  return (static_cast<uint64_t>(start.dwLowDateTime ^ start.dwHighDateTime) << 32) | pid;
}

// Null if the pid is free, is another process's by now, or does not grant `access`.
UniqueHandle openProcess(ProcessId id, DWORD access) {
  UniqueHandle handle(OpenProcess(access | PROCESS_QUERY_LIMITED_INFORMATION, FALSE, pidOf(id)));
  if (!handle && isExhaustion(GetLastError())) fail("OpenProcess");
  if (handle && identify(handle.get(), pidOf(id)) != id) return nullptr;
  return handle;
}

[[noreturn]] void refuse(DWORD pid) {
  throw Error(ErrorCode::kUnsupported,
              "Process " + std::to_string(pid) +
                  " does not let this one pass handles to it. On Windows, both must run as the "
                  "same user, and be elevated or sandboxed alike.",
              "OpenProcess", ERROR_ACCESS_DENIED);
}

void refuseIfRunning(ProcessId id) {
  UniqueHandle handle = openProcess(id, 0);
  DWORD status = 0;
  if (handle && GetExitCodeProcess(handle.get(), &status) && status == STILL_ACTIVE) {
    refuse(pidOf(id));
  }
}

}  // namespace

ProcessId thisProcess() {
  static const ProcessId id = identify(GetCurrentProcess(), GetCurrentProcessId());
  return id;
}

std::shared_ptr<Process> Process::find(ProcessId id) {
  if (id == kNobody) return nullptr;
  auto process = WeakCache<Process>::get(id, [id]() -> std::shared_ptr<Process> {
    if (id == thisProcess()) return std::make_shared<Process>(id, nullptr);
    UniqueHandle handle = openProcess(id, PROCESS_DUP_HANDLE | SYNCHRONIZE);
    if (handle) return std::make_shared<Process>(id, std::move(handle));
    refuseIfRunning(id);
    return nullptr;
  });
  return process && !process->exited() ? process : nullptr;
}

std::shared_ptr<Process> Process::findByPid(DWORD pid) {
  const UniqueHandle handle(OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, FALSE, pid));
  if (handle) return find(identify(handle.get(), pid));
  if (isExhaustion(GetLastError())) fail("OpenProcess");
  if (GetLastError() == ERROR_ACCESS_DENIED) refuse(pid);
  return nullptr;
}

bool Process::exited() const {
  return !isThis() && WaitForSingleObject(handle(), 0) == WAIT_OBJECT_0;
}

bool Process::give(HANDLE source, HandleValue& value) const {
  if (DuplicateHandle(GetCurrentProcess(), source, handle(), reinterpret_cast<HANDLE*>(&value), 0,
                      FALSE, DUPLICATE_SAME_ACCESS)) {
    return true;
  }
  DWORD error = GetLastError();
  value = 0;
  // The handle grants this call, so only a process that is ending denies it. That may be long
  // before it counts as exited.
  if (error == ERROR_ACCESS_DENIED || exited()) return false;
  fail("DuplicateHandle", error);
}

void Process::takeBack(HandleValue& value) const noexcept {
  // Off the record first: being killed in between then leaks the handle, and never closes it twice.
  HANDLE given = toHandle(std::exchange(value, 0));
  // Wine closes nothing unless there is a process to duplicate into.
  HANDLE copy = nullptr;
  if (given && DuplicateHandle(handle(), given, GetCurrentProcess(), &copy, 0, FALSE,
                               DUPLICATE_CLOSE_SOURCE | DUPLICATE_SAME_ACCESS)) {
    CloseHandle(copy);
  }
}

UniqueHandle Process::fetch(HandleValue value) const {
  HANDLE copy = nullptr;
  if (!DuplicateHandle(handle(), toHandle(value), GetCurrentProcess(), &copy, 0, FALSE,
                       DUPLICATE_SAME_ACCESS)) {
    fail("DuplicateHandle");
  }
  return UniqueHandle(copy);
}

}  // namespace ipc::platform
