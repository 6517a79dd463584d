// Preloaded, this makes every wake-up from epoll late, as on a host that is slow to wake an idle
// CPU.

#include <dlfcn.h>
#include <sys/epoll.h>

#include <chrono>

namespace {

constexpr auto kDelay = std::chrono::microseconds(150);

int waitSlowly(int epoll, epoll_event* events, int capacity, int timeout, const sigset_t* signals) {
  static const auto wait =
      reinterpret_cast<decltype(&epoll_pwait)>(dlsym(RTLD_NEXT, "epoll_pwait"));
  int count = wait(epoll, events, capacity, 0, signals);
  if (count != 0 || timeout == 0) return count;
  count = wait(epoll, events, capacity, timeout, signals);
  const auto end = std::chrono::steady_clock::now() + kDelay;
  while (count > 0 && std::chrono::steady_clock::now() < end) {
  }
  return count;
}

}  // namespace

int epoll_pwait(int epoll, epoll_event* events, int capacity, int timeout,
                const sigset_t* signals) {
  return waitSlowly(epoll, events, capacity, timeout, signals);
}

int epoll_wait(int epoll, epoll_event* events, int capacity, int timeout) {
  return waitSlowly(epoll, events, capacity, timeout, nullptr);
}
