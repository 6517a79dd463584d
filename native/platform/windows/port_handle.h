#pragma once

#include <memory>
#include <utility>

#include "platform/windows/end.h"
#include "platform/windows/native_handle.h"

namespace ipc::platform {

// An end that somebody in this process holds. `object` is its pair's section.
struct PortHandle final : Watchable {
  PortHandle(UniqueHandle section, UniqueHandle pipe, End end);
  ~PortHandle() override;

  // Side 0 of a new pair, and the pipe of its side 1.
  static std::pair<Handle, UniqueHandle> create(ProcessId peerHost);

  // The process that hosts the other end, or null if that is closed.
  const std::shared_ptr<Process>& peerHost();
  bool hasPacket() const;

  Bell& bell() override { return end.state().bell; }
  Status status() override;

  UniqueHandle pipe;
  End end;
  Ringer ringer;
  bool held = true;  // False when the end is in a packet, and no longer this object's to close.

 private:
  std::shared_ptr<Process> peerHost_;
};

}  // namespace ipc::platform
