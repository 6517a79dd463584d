#include "platform/linux/descriptor.h"

#include <fcntl.h>
#include <unistd.h>

#include <string>
#include <system_error>

namespace ipc::platform {
namespace {

const char* describeLimit(int number) {
  switch (number) {
    case EMFILE:
      return "This process is at its descriptor limit. Close something, or raise `ulimit -n`.";
    case ENFILE:
      return "The system is at its descriptor limit. Raise the sysctl fs.file-max.";
    case ETOOMANYREFS:
      return "This user's processes are at the limit of descriptors in flight. Those are the ends, "
             "regions and files in unread messages, and the rings of channels whose receivers "
             "have not read that far, even if they hold plain data. Let receivers catch up, close "
             "unread ones, or raise `ulimit -n`.";
    case ENOMEM:
    case ENOBUFS:
      return "This process is at its limit of memory or mappings. Close something, or raise "
             "`ulimit -v` or the sysctl vm.max_map_count.";
    case ENOSPC:
      return "The system is at its limit of shared memory or of watched descriptors (the sysctl "
             "fs.epoll.max_user_watches).";
    case EFBIG:
      return "Shared memory counts against the file size limit. Raise `ulimit -f`.";
    default:
      return nullptr;
  }
}

}  // namespace

void NativeHandleDeleter::operator()(NativeHandle* handle) const noexcept {
  handle->rules.reset();
  // Linux frees the descriptor even when close reports EINTR.
  if (handle->fd >= 0) close(handle->fd);
  delete handle;
}

void throwSystemError(const char* syscall, int number) {
  if (const char* limit = describeLimit(number)) {
    throw Error(ErrorCode::kLimit, limit, syscall, number);
  }
  const std::string reason = std::generic_category().message(number);
  throw Error(ErrorCode::kOs, std::string(syscall) + " failed: " + reason, syscall, number);
}

Handle own(int fd, const char* syscall) {
  if (fd < 0) throwSystemError(syscall);
  return Handle(new NativeHandle{fd});
}

Handle duplicate(int fd) { return own(fcntl(fd, F_DUPFD_CLOEXEC, 0), "fcntl"); }

Handle tryDuplicate(int fd) {
  const int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
  return copy < 0 ? nullptr : own(copy, "fcntl");
}

}  // namespace ipc::platform
