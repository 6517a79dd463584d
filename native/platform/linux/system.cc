#include "platform/system.h"

#include <sched.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include <algorithm>

#include "platform/linux/cgroup.h"
#include "platform/linux/descriptor.h"

namespace ipc::platform {
namespace {

uint64_t readClock(clockid_t clock) {
  timespec time;
  clock_gettime(clock, &time);
  return static_cast<uint64_t>(time.tv_sec) * 1'000'000'000 + time.tv_nsec;
}

}  // namespace

const char* backendName() { return "linux"; }

uint64_t now() { return readClock(CLOCK_MONOTONIC); }

uint64_t coarseNow() { return readClock(CLOCK_MONOTONIC_COARSE); }

unsigned usableCpus() {
  cpu_set_t cpus;
  // This fails on a machine with more CPUs than the set holds.
  const bool hasSet = sched_getaffinity(0, sizeof cpus, &cpus) == 0;
  const unsigned allowed = hasSet ? CPU_COUNT(&cpus) : sysconf(_SC_NPROCESSORS_ONLN);
  return std::max(std::min(allowed, cpusInQuota()), 1u);
}

size_t handleLimit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return limit.rlim_cur;
}

uint64_t randomBits() {
  uint64_t bits;
  if (retryInterrupted([&] { return getrandom(&bits, sizeof bits, 0); }) < 0) {
    throwSystemError("getrandom");
  }
  return bits;
}

}  // namespace ipc::platform
