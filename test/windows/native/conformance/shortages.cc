// Windows has no limit that a test could lower, so stand-ins fail as its calls would.
#include "support.h"

using namespace conformance;

REPLACEABLE(CloseHandle);
REPLACEABLE(DuplicateHandle);
REPLACEABLE(MapViewOfFile);
REPLACEABLE(OpenEventW);
REPLACEABLE(OpenFileMappingW);
REPLACEABLE(OpenProcess);
REPLACEABLE(WaitForSingleObject);

namespace {

auto takingFrom(int& room) {
  return [&room](auto real, auto... arguments) -> HANDLE {
    if (room > 0) return --room, real(arguments...);
    SetLastError(ERROR_NO_SYSTEM_RESOURCES);
    return nullptr;
  };
}

// Nothing can be opened, but in place of what is closed.
class FullTable {
  int room_ = 0;
  CloseHandleStandIn close_{[this](auto real, HANDLE handle) { return ++room_, real(handle); }};
  OpenEventWStandIn event_{takingFrom(room_)};
  OpenFileMappingWStandIn section_{takingFrom(room_)};
  OpenProcessStandIn process_{takingFrom(room_)};
};

auto failingWith(DWORD error) {
  return [error](auto real, auto... arguments) -> decltype(real(arguments...)) {
    SetLastError(error);
    return {};
  };
}

}  // namespace

ROLE(sendWithAFullTable) {
  Port port = awaitPort(parent);
  awaitPacket(parent);
  {
    const FullTable full;
    sendText(port, "wake up");
  }
  awaitPacket(parent);
}

ROLE(wakeOnAPacket) {
  Port port = awaitPort(parent);
  Poller poller;
  const Watching watching(poller, port.handle(), 1);
  sendText(parent, "asleep");
  awaitReport(poller, 1);
  CHECK(receiveText(port) == "wake up");
}

// The sender has opened neither the receiver's process nor its inbox.
CASE(senderThatIsOutOfHandlesWakesItsReceiver) {
  Child sender("sendWithAFullTable"), receiver("wakeOnAPacket");
  auto [writer, reader] = Port::createPair();
  sendPort(sender.port, std::move(writer));
  sendPort(receiver.port, std::move(reader));
  awaitPacket(receiver.port);
  sendText(sender.port, "send");
  receiver.awaitExit();
  sendText(sender.port, "done");
  sender.awaitExit();
}

CASE(receiveWithoutMemoryLeavesThePacketInThePipe) {
  auto [writer, reader] = Port::createPair();
  auto [cargo, kept] = Port::createPair();
  sendPort(writer, std::move(cargo));
  sendText(writer, "after");
  {
    const MapViewOfFileStandIn noMemory(failingWith(ERROR_NOT_ENOUGH_MEMORY));
    CHECK_THROWS(kLimit, tryReceive(reader));
  }
  cargo = receivePort(reader);
  checkConnected(cargo, kept);
  CHECK(receiveText(reader) == "after");
}

CASE(serverThatIsOutOfHandlesSaysSoAndKeepsItsPlace) {
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  {
    const DuplicateHandleStandIn noRoom(failingWith(ERROR_NO_SYSTEM_RESOURCES));
    CHECK_THROWS(kLimit, Listener::connect(name, kOne, {}));
  }
  Listener::connect(name, kOne, {});
  awaitClient(listener);
}

ROLE(awaitTheEnd) { awaitPeerClosed(parent); }

// A process that is ending refuses handles, and may take long to count as exited.
CASE(sendDoesNotWaitForADyingPeer) {
  Child child("awaitTheEnd");
  Region region = Region::create(1);
  const DWORD thisThread = GetCurrentThreadId();
  bool waited = false;
  const DuplicateHandleStandIn dying(failingWith(ERROR_ACCESS_DENIED));
  const WaitForSingleObjectStandIn spy([&](auto real, HANDLE object, DWORD patienceMs) {
    if (GetCurrentThreadId() == thisThread && patienceMs != 0) waited = true;
    return real(object, patienceMs);
  });
  CHECK(trySend(child.port, "region", {&region.handle()}) == SendStatus::kPeerClosed);
  CHECK(!waited);
}
