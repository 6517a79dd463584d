#pragma once

#include <cstdint>
#include <memory>
#include <utility>

#include "platform/windows/win32.h"

namespace ipc::platform {

// A pid in the low half and a digest of the start time in the high one, as Windows reuses pids.
using ProcessId = uint64_t;
inline constexpr ProcessId kNobody = 0;

inline DWORD pidOf(ProcessId id) { return static_cast<DWORD>(id); }
ProcessId thisProcess();

// A handle as shared memory stores it. It has a meaning in one process only; 0 is none.
using HandleValue = uint64_t;

inline HANDLE toHandle(HandleValue value) {
  return reinterpret_cast<HANDLE>(static_cast<uintptr_t>(value));
}

inline HandleValue toValue(HANDLE handle) { return reinterpret_cast<uintptr_t>(handle); }

// A process, perhaps this one, that can be given handles and watched for its end.
class Process {
 public:
  // Null if it has exited. Throws kUnsupported if it runs but may not be opened.
  static std::shared_ptr<Process> find(ProcessId id);
  static std::shared_ptr<Process> findByPid(DWORD pid);

  Process(ProcessId id, UniqueHandle handle) : id_(id), handle_(std::move(handle)) {}

  ProcessId id() const { return id_; }
  bool isThis() const { return !handle_; }
  HANDLE handle() const { return isThis() ? GetCurrentProcess() : handle_.get(); }
  bool exited() const;

  // Gives it a duplicate of `handle`. Returns false if it has exited, or is exiting.
  //
  // The system call itself fills `value`, which must be 0. So when that lies in shared memory, the
  // duplicate is on record even if this process is killed as the call returns.
  bool give(HANDLE handle, HandleValue& value) const;
  // Undoes give(), leaving `value` 0.
  void takeBack(HandleValue& value) const noexcept;
  // A duplicate of one of its handles.
  UniqueHandle fetch(HandleValue value) const;

 private:
  ProcessId id_;
  UniqueHandle handle_;
};

}  // namespace ipc::platform
