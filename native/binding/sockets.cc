#include "binding/exports.h"

namespace ipc {

void addSocketFunctions(Exports&) {}

}  // namespace ipc
