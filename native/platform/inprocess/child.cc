#include "platform/child.h"

#include <cstdlib>

namespace ipc::platform {

ChildStatus childStatus(uint32_t) { return {}; }

void standApart(bool) {}

void exitAsOrphan() { std::_Exit(EXIT_FAILURE); }

void* runtimeFunction(const char*) { return nullptr; }

}  // namespace ipc::platform
