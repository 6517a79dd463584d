#pragma once

#include "core/receiver.h"

namespace ipc {

// What a caller will do about an empty channel.
enum class Patience {
  kGlance,  // Come back soon: kEmpty need not be certain.
  kNone,    // Give up: kEmpty must be certain.
  kSleep,   // Sleep on the reactor.
  kSpin,    // The same, after blocking in a short spin if that has been paying.
};

// Receiver::next, and whatever `patience` calls for if that finds nothing.
Receiver::Status awaitMessage(Receiver& receiver, Patience patience);

// If the receiver has caught up with a stream and should leave its writer alone for now, the time
// at which to look again. Otherwise 0, and the caller must look.
uint64_t postponeLook(Receiver& receiver, bool mayPostpone);

}  // namespace ipc
