#include "platform/child.h"

#include <cstdlib>

#include "platform/windows/win32.h"

namespace ipc::platform {

// Whoever started the child still holds a handle to it, so the pid has not been used again.
ChildStatus childStatus(uint32_t pid) {
  const UniqueHandle child(
      OpenProcess(SYNCHRONIZE | PROCESS_QUERY_LIMITED_INFORMATION, FALSE, pid));
  if (!child || WaitForSingleObject(child.get(), 0) != WAIT_OBJECT_0) return {};
  DWORD exitCode;
  if (!GetExitCodeProcess(child.get(), &exitCode)) return {};
  return {.state = ChildStatus::kEnded, .exitCode = static_cast<uint32_t>(exitCode)};
}

void standApart(bool endsGroup) {
  // The programs that this process starts ignore Ctrl-C too.
  SetConsoleCtrlHandler(nullptr, TRUE);
  if (!endsGroup) return;
  UniqueHandle job(CreateJobObjectW(nullptr, nullptr));
  if (!job) fail("CreateJobObjectW");
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits{};
  limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
  if (!SetInformationJobObject(job.get(), JobObjectExtendedLimitInformation, &limits,
                               sizeof limits)) {
    fail("SetInformationJobObject");
  }
  if (!AssignProcessToJobObject(job.get(), GetCurrentProcess())) fail("AssignProcessToJobObject");
  // The job's only handle closes when this process ends, however it does.
  (void)job.release();
}

void exitAsOrphan() { std::_Exit(EXIT_FAILURE); }

void* runtimeFunction(const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(GetModuleHandleW(nullptr), name));
}

}  // namespace ipc::platform
