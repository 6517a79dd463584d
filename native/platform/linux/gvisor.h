#pragma once

#include <sys/utsname.h>

#include <string_view>

namespace ipc::platform {

// Whether the kernel is gVisor's, whose Unix sockets differ from Linux's. Every release of it
// claims the same made-up build.
inline bool isGvisor() {
  static const bool answer = [] {
    utsname system{};
    uname(&system);
    return std::string_view(system.version) == "#1 SMP Sun Jan 10 15:06:54 PST 2016" ||
           std::string_view(system.release).ends_with("-gvisor");
  }();
  return answer;
}

}  // namespace ipc::platform
