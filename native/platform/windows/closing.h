#pragma once

#include "platform/windows/end.h"

namespace ipc::platform {

// Closes an end that this process hosts, and all that its unread packets hold, however deep.
// If a sender is stuck in the middle of a packet, that packet is closed once it resumes or dies.
void closeEnd(End end) noexcept;

// Closes what a sender had handed over of a packet when it died. No sender may be at work: the
// caller holds the end's lock, or has seen that its peer is closed.
void discardUnfinishedPacket(End& end);

}  // namespace ipc::platform
