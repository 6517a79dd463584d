#pragma once

#include <cstddef>
#include <cstdint>

namespace ipc::platform {

// "linux", "macos", "windows" or "inprocess".
const char* backendName();

// Nanoseconds on a monotonic clock that all processes share.
uint64_t now();

// Nanoseconds on a monotonic clock that is cheap to read and may tick as seldom as every 10 ms.
// Its readings are not comparable with now().
uint64_t coarseNow();

// How many CPUs this process can keep busy, within its affinity and any quota. At least 1.
unsigned usableCpus();

// How many handles this process may hold.
size_t handleLimit();

// Unguessable. Needs no handle.
uint64_t randomBits();

}  // namespace ipc::platform
