// A process can be suspended at any point, as by a debugger, and later resume or be killed.
#include "support.h"

using namespace conformance;

REPLACEABLE(QueryPerformanceCounter);

ROLE(stallAtAStepOfTheMove) {
  Port carrier = awaitPort(parent);
  Port moving = awaitPort(parent);
  sendInterrupted(carrier, std::move(moving), textOf(awaitPacket(parent)), [&] {
    sendText(parent, "stalled");
    if (textOf(awaitPacket(parent)) == "die") host::die();
  });
  awaitPacket(parent);
}

namespace {

// A child that is stuck in sending a port, with ports in it, to `receiver`.
struct StalledSend {
  explicit StalledSend(const std::string& step) {
    auto [carrier, target] = Port::createPair();
    receiver = std::move(target);
    sendPort(child.port, std::move(carrier));
    sendPort(child.port, portHoldingPorts(3, peers));
    sendText(child.port, step);
    awaitPacket(child.port);
  }

  void resume() { sendText(child.port, "resume"); }
  void finish() {
    sendText(child.port, "done");
    child.awaitExit();
  }

  Child child{"stallAtAStepOfTheMove"};
  Port receiver;
  std::vector<Port> peers;
};

}  // namespace

CASE(closingUnderAStalledSenderClosesItsPacketWhenItResumesOrDies) {
  for (const std::string& step : kMoveSteps) {
    for (const bool dies : {false, true}) {
      StalledSend send(step);
      send.receiver = {};
      dies ? sendText(send.child.port, "die") : send.resume();
      for (Port& peer : send.peers) awaitPeerClosed(peer);
      dies ? send.child.awaitDeath() : send.finish();
    }
  }
}

CASE(sendThatAStalledPeerHoldsUpFailsAndChangesNothing) {
  StalledSend send("copying");
  auto [writer, reader] = Port::createPair();
  auto [cargo, kept] = Port::createPair();
  sendText(send.peers.back(), "plain packets are not held up");
  {
    const QueryPerformanceCounterStandIn hurry([](auto real, LARGE_INTEGER* counter) {
      const BOOL known = real(counter);
      counter->QuadPart *= 1000;
      return known;
    });
    // To an end that the peer is moving, and of an end that it is sending to.
    CHECK_THROWS(kOs, trySend(send.peers.back(), "port", {&cargo.handle()}));
    CHECK_THROWS(kOs, trySend(writer, "port", {&send.receiver.handle()}));
  }
  checkConnected(cargo, kept);
  CHECK(tryReceive(reader) == ReceiveStatus::kEmpty);
  send.resume();
  awaitPort(send.receiver);
  send.finish();
}
