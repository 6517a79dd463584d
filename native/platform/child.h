#pragma once

#include <cstdint>

namespace ipc::platform {

struct ChildStatus {
  // kReaped: somebody has waited for it, so the system no longer knows how it ended.
  enum { kRunning, kEnded, kReaped } state = kRunning;
  uint32_t exitCode = 0;
  int signal = 0;  // If not 0, this ended it, and there is no exit code.
};

// Never waits, and leaves the child for whoever started it to reap.
ChildStatus childStatus(uint32_t pid);

// For a child that a terminal's Ctrl-C must not reach. Where there are process groups, it has been
// started in one of its own. With `endsGroup`, the programs that it starts must not outlive it.
void standApart(bool endsGroup);

// Ends this process, whose parent is gone. If it stands apart, its group is told or ended.
[[noreturn]] void exitAsOrphan();

// A function that the executable exports, or null.
void* runtimeFunction(const char* name);

}  // namespace ipc::platform
