#include "core/waiting.h"

#include "platform/system.h"

namespace ipc {

using Status = Receiver::Status;

uint64_t postponeLook(Receiver& receiver, bool mayPostpone) {
  Reactor& reactor = receiver.reactor();
  const uint64_t receivedSinceSend = reactor.traffic.receivedSinceSend;
  if (receivedSinceSend == 0 || !receiver.hasCaughtUp() || !reactor.spinner().spinsForStreams()) {
    return 0;
  }
  const uint64_t now = platform::now();
  const uint64_t due = receiver.pace().nextLook(receivedSinceSend);
  if (mayPostpone && now < due) return due;
  receiver.pace().recordLook(now);
  return 0;
}

Status awaitMessage(Receiver& receiver, Patience patience) {
  const uint64_t firstLook = patience == Patience::kSpin ? postponeLook(receiver, true) : 0;
  Status status = firstLook == 0 ? receiver.next() : Status::kEmpty;
  if (status != Status::kEmpty || patience == Patience::kGlance) return status;
  if (patience == Patience::kNone) {
    receiver.reactor().poll(0);
    return receiver.next();
  }
  const auto look = [&] {
    postponeLook(receiver, false);
    return (status = receiver.next()) != Status::kEmpty;
  };
  if (patience == Patience::kSpin &&
      receiver.reactor().spinner().spinUntil(look, firstLook, receiver.needsPolling())) {
    return status;
  }
  return receiver.prepareToSleep();
}

}  // namespace ipc
