#include "platform/file.h"

#include "platform/linux/descriptor.h"

namespace ipc::platform {

File File::duplicate(int descriptor) { return File(platform::duplicate(descriptor)); }

// Every descriptor is a file here, ports and regions included. But a socket can be set to deliver
// an error number in place of one that was refused.
File File::adopt(Handle handle) {
  if (handle->fd < 0) throw Error(ErrorCode::kProtocol, "it sent a file that the system refused");
  return File(std::move(handle));
}

int File::release() {
  const int descriptor = std::exchange(handle_->fd, -1);
  handle_.reset();
  return descriptor;
}

}  // namespace ipc::platform
