#include "platform/socket.h"

ipc::platform::Sockets& ipc::platform::Sockets::get() { throwUnsupported(); }
