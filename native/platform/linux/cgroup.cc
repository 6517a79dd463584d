#include "platform/linux/cgroup.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <climits>
#include <cstdint>
#include <string>
#include <string_view>

#include "platform/linux/descriptor.h"

namespace ipc::platform {
namespace {

// Empty if it cannot be read.
std::string contentsOf(const std::string& path) {
  const int fd = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (fd < 0) return {};
  char bytes[8192];
  const ssize_t length = retryInterrupted([&] { return read(fd, bytes, sizeof bytes); });
  close(fd);
  return {bytes, static_cast<size_t>(std::max<ssize_t>(length, 0))};
}

// Removes what comes before `separator`, and that too.
std::string_view takeField(std::string_view& text, char separator) {
  const std::string_view field = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(field.size() + 1, text.size()));
  return field;
}

// 0 for "max" and "-1", which mean no limit.
uint64_t numberIn(std::string_view text) {
  uint64_t number = 0;
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}

unsigned cpusAt(const std::string& folder, bool isVersion2) {
  const std::string limit = contentsOf(folder + (isVersion2 ? "/cpu.max" : "/cpu.cfs_quota_us"));
  std::string_view rest = limit;
  const uint64_t quota = numberIn(takeField(rest, ' '));
  if (quota == 0) return UINT_MAX;
  const uint64_t period =
      isVersion2 ? numberIn(rest) : numberIn(contentsOf(folder + "/cpu.cfs_period_us"));
  return period == 0 ? UINT_MAX
                     : static_cast<unsigned>(std::min<uint64_t>(quota / period, UINT_MAX));
}

}  // namespace

unsigned cpusInQuota() {
  unsigned cpus = UINT_MAX;
  const std::string memberships = contentsOf("/proc/self/cgroup");
  for (std::string_view lines = memberships; !lines.empty();) {
    std::string_view path = takeField(lines, '\n');
    takeField(path, ':');
    const std::string controllers(takeField(path, ':'));
    const bool isVersion2 = controllers.empty();
    if (!isVersion2 && ("," + controllers + ",").find(",cpu,") == std::string::npos) continue;
    // A container may see its own group as the root of the mount, while the path is the host's.
    const std::string mount = isVersion2 ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu";
    for (;; path = path.substr(0, path.rfind('/'))) {
      cpus = std::min(cpus, cpusAt(mount + std::string(path), isVersion2));
      if (!path.starts_with('/')) break;
    }
  }
  return cpus;
}

}  // namespace ipc::platform
