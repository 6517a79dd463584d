#pragma once

// platform/child.h for the systems that have waitid and process groups. It holds definitions, so
// only a back end's child.cc includes it.

#include <dlfcn.h>
#include <signal.h>
#include <sys/wait.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>

#include "platform/child.h"

namespace ipc::platform {

// What this process's group gets if the parent goes; 0 while the group is the parent's own.
static std::atomic<int> signalForGroup = 0;

ChildStatus childStatus(uint32_t pid) {
  siginfo_t info{};
  if (waitid(P_PID, pid, &info, WEXITED | WNOHANG | WNOWAIT) < 0) {
    return {.state = errno == ECHILD ? ChildStatus::kReaped : ChildStatus::kRunning};
  }
  if (info.si_pid == 0) return {};
  if (info.si_code == CLD_EXITED) {
    return {.state = ChildStatus::kEnded, .exitCode = static_cast<uint32_t>(info.si_status) & 0xff};
  }
  // macOS may report a stopped child although only exits were asked for.
  if (info.si_code != CLD_KILLED && info.si_code != CLD_DUMPED) return {};
  return {.state = ChildStatus::kEnded, .signal = info.si_status};
}

// SIGHUP stands in for the Ctrl-C or hang-up that may have ended the parent.
void standApart(bool endsGroup) { signalForGroup = endsGroup ? SIGKILL : SIGHUP; }

void exitAsOrphan() {
  if (const int signal = signalForGroup) kill(0, signal);
  std::_Exit(EXIT_FAILURE);
}

void* runtimeFunction(const char* name) { return dlsym(RTLD_DEFAULT, name); }

}  // namespace ipc::platform
