#pragma once

#include "platform/socket.h"

namespace ipc::platform {

// Sockets::startTransfer.
Sockets::Transfer startSocketTransfer(Handle& channel, Sockets::ConstBytes bytes);

}  // namespace ipc::platform
