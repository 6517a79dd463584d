#pragma once

// What a handle is, as far as Windows can tell.

#include <cstdint>
#include <optional>

#include "platform/windows/win32.h"

namespace ipc::platform {

enum class Kind : uint32_t { kPort = 1, kRegion, kFile, kListener, kPipe };

// Whether a handle that a peer named is open, and has the type of the region, file or pipe that
// `kind` says. It asks nothing of a file's driver, so it never waits.
bool isOfKind(HANDLE handle, Kind kind);

// Win32 cannot tell a section's size or a handle's rights. These are the answers, for information
// class 0, of the two ntdll calls that can.
struct SectionFacts {
  void* base;
  ULONG attributes;
  LARGE_INTEGER size;
};
struct ObjectFacts {
  ULONG attributes;
  ACCESS_MASK access;
  ULONG unused[12];
};

std::optional<SectionFacts> sectionFacts(HANDLE handle);
std::optional<ObjectFacts> objectFacts(HANDLE handle);

}  // namespace ipc::platform
