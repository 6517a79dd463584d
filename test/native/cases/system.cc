#include <algorithm>
#include <chrono>
#include <set>
#include <thread>

#include "../support.h"

using namespace conformance;

CASE(systemDescribesItself) {
  const std::set<std::string> names{"linux", "macos", "windows", "inprocess"};
  CHECK(names.contains(backendName()));
  CHECK(usableCpus() >= 1);
  CHECK(handleLimit() > host::liveHandles());
}

CASE(clocksCountNanosecondsForward) {
  for (const auto clock : {now, coarseNow}) {
    const uint64_t start = clock();
    uint64_t previous = start;
    for (int i = 0; i < 10'000; i++) {
      const uint64_t reading = clock();
      CHECK(reading >= previous);
      previous = reading;
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    const uint64_t elapsed = clock() - start;
    CHECK(elapsed >= 30'000'000 && elapsed < 30'000'000'000);
  }
}

// A flood of messages holds timers up for one of its steps.
CASE(theCoarseClockStepsAtLeastEveryTenMilliseconds) {
  uint64_t shortest = UINT64_MAX;
  for (int step = 0; step < 20; step++) {
    const uint64_t before = coarseNow();
    uint64_t after = before;
    while (after == before) after = coarseNow();
    shortest = std::min(shortest, after - before);
  }
  CHECK(shortest <= 10'100'000);
}

CASE(randomBitsUseTheWholeWord) {
  std::set<uint64_t> seen;
  uint64_t ones = 0, zeros = 0;
  for (int i = 0; i < 200; i++) {
    const uint64_t bits = randomBits();
    CHECK(seen.insert(bits).second);
    ones |= bits;
    zeros |= ~bits;
  }
  CHECK(ones == UINT64_MAX && zeros == UINT64_MAX);
}
