// Pipes carry no handles, so a death in mid-send is the back end's to mend.
#include <thread>

#include "support.h"

using namespace conformance;

namespace {

constexpr size_t kInnerPorts = 200;

// After its sender's death the port has arrived whole, or is closed with all that it held.
bool checkWholeOrClosed(Port& carrier, std::vector<Port>& peers) {
  Packet packet;
  const bool arrived = carrier.receive(packet) == ReceiveStatus::kReceived;
  CHECK(tryReceive(carrier) == ReceiveStatus::kPeerClosed);
  for (Port& peer : peers) {
    const SendStatus status = trySend(peer, "late", {&Region::create(1).handle()});
    CHECK(status == (arrived ? SendStatus::kSent : SendStatus::kPeerClosed));
  }
  if (!arrived) return false;
  Port outer = Port::adopt(std::move(packet.handles.at(0)));
  for (size_t i = 0; i + 1 < peers.size(); i++) {
    Port inner = receivePort(outer);
    CHECK(holds(Region::adopt(receiveHandle(inner), 4, true).map(), pattern(4, i)));
  }
  return true;
}

}  // namespace

ROLE(dieAtAStepOfTheMove) {
  Port moving = awaitPort(parent);
  sendInterrupted(parent, std::move(moving), textOf(awaitPacket(parent)), host::die);
}

CASE(deathAtEachStepOfAMoveLosesAndLeaksNothing) {
  for (const std::string& step : kMoveSteps) {
    Child child("dieAtAStepOfTheMove");
    std::vector<Port> peers;
    sendPort(child.port, portHoldingPorts(3, peers));
    sendText(child.port, step);
    child.awaitDeath();
    CHECK(checkWholeOrClosed(child.port, peers) == (step == "published"));
  }
}

ROLE(dieWhileReceiving) {
  // The parent's send is under way once it has staged a handle.
  const EndState& state = endOf(parent).state();
  sendText(parent, "watching");
  while (state.stagedSlots == 0) std::this_thread::yield();
  host::die();
}

CASE(deathOfTheTargetDuringAMoveLeavesThePortWholeOrClosed) {
  std::vector<Port> peers;
  Port outer = portHoldingPorts(kInnerPorts, peers);
  Child child("dieWhileReceiving");
  awaitPacket(child.port);
  const SendStatus status = trySend(child.port, "port", {&outer.handle()});
  child.awaitDeath();
  auto [writer, reader] = Port::createPair();
  if (status == SendStatus::kPeerClosed) sendPort(writer, std::move(outer));
  writer = {};
  CHECK(checkWholeOrClosed(reader, peers) == (status == SendStatus::kPeerClosed));
}

ROLE(holdAPortAndDie) {
  const Port held = awaitPort(parent);
  awaitPacket(parent);
  host::die();
}

CASE(pollerFollowsAPeerToTheProcessThatDies) {
  Child child("holdAPortAndDie");
  auto [watched, moving] = Port::createPair();
  Poller poller;
  const Watching watching(poller, watched.handle(), 1);
  sendPort(child.port, std::move(moving));
  std::vector<uint64_t> tokens;
  poller.poll(0, tokens);
  CHECK(tokens.empty());
  sendText(child.port, "die");
  child.awaitDeath();
  poller.poll(0, tokens);
  CHECK(tokens == std::vector<uint64_t>{1});
}
