#include "platform/system.h"

#include <bit>

#include "platform/windows/win32.h"

// RtlGenRandom, by the name that advapi32 exports. BCryptGenRandom would load more libraries.
extern "C" BOOLEAN NTAPI SystemFunction036(void* buffer, ULONG length);

namespace ipc::platform {

const char* backendName() { return "windows"; }

uint64_t now() {
  constexpr uint64_t kNanoseconds = 1'000'000'000;
  static const uint64_t perSecond = [] {
    LARGE_INTEGER frequency;
    QueryPerformanceFrequency(&frequency);
    return static_cast<uint64_t>(frequency.QuadPart);
  }();
  LARGE_INTEGER counter;
  QueryPerformanceCounter(&counter);
  const auto ticks = static_cast<uint64_t>(counter.QuadPart);
  return ticks / perSecond * kNanoseconds + ticks % perSecond * kNanoseconds / perSecond;
}

// Not the tick count: it would let a turn hold timers up for 16 ms, and longer under Wine.
uint64_t coarseNow() { return now(); }

unsigned usableCpus() {
  DWORD_PTR own = 0;
  DWORD_PTR all = 0;
  // The mask is empty for a process that spans processor groups.
  if (GetProcessAffinityMask(GetCurrentProcess(), &own, &all) && own != 0) {
    return static_cast<unsigned>(std::popcount(own));
  }
  return GetActiveProcessorCount(ALL_PROCESSOR_GROUPS);
}

// The size of a process's handle table, which is not a setting.
size_t handleLimit() { return size_t{1} << 24; }

uint64_t randomBits() {
  uint64_t bits = 0;
  if (!SystemFunction036(&bits, sizeof bits)) fail("RtlGenRandom");
  return bits;
}

}  // namespace ipc::platform
