#include "../support.h"

using namespace conformance;

ROLE(sendEverythingAndDie) {
  auto [cargo, kept] = Port::createPair();
  Region region = Region::create(10);
  region.map().data()[9] = 7;
  Region constant = Region::createReadOnly(pattern(10));
  sendText(kept, "nested", {&constant.handle()});
  sendText(parent, "handles", {&cargo.handle(), &region.handle()});
  sendText(parent, "last words");
  host::die();
}

static void checkEverythingArrived(Port& port) {
  Packet packet = receivePacket(port);
  Port cargo = Port::adopt(std::move(packet.handles.at(0)));
  CHECK(Region::adopt(std::move(packet.handles.at(1)), 10, false).map().data()[9] == 7);
  CHECK(holds(Region::adopt(receiveHandle(cargo), 10, true).map(), pattern(10)));
  awaitPeerClosed(cargo);
  CHECK(receiveText(port) == "last words");
  awaitPeerClosed(port);
  CHECK(trySend(port, "late") == SendStatus::kPeerClosed);
}

CASE(packetsAndHandlesOutliveTheirSender) {
  Child child("sendEverythingAndDie");
  child.awaitDeath();
  checkEverythingArrived(child.port);
}

ROLE(connectSendAndDie) {
  const std::string name = textOf(awaitPacket(parent));
  Connection connection = Listener::connect(name, Admission::kManyClients, {});
  sendEverythingAndDie(connection.port);
}

CASE(clientMayDieBeforeAccept) {
  Child child("connectSendAndDie");
  const std::string name = uniqueName();
  Listener listener(name, Admission::kManyClients, {});
  sendText(child.port, name);
  child.awaitDeath();
  Connection served = awaitClient(listener);
  CHECK(served.peer.pid == child.pid);
  checkEverythingArrived(served.port);
}

ROLE(dieOnRequest) {
  Port inbox = awaitPort(parent);
  sendText(parent, "holding");
  awaitPacket(parent);
  host::die();
}

CASE(deathClosesHeldPortsAndThoseInUnreadPackets) {
  Child child("dieOnRequest");
  auto [held, heldPeer] = Port::createPair();
  auto [unread, unreadPeer] = Port::createPair();
  sendPort(child.port, std::move(held));
  awaitPacket(child.port);
  sendPort(heldPeer, std::move(unread));
  CHECK(tryReceive(unreadPeer) == ReceiveStatus::kEmpty);
  sendText(child.port, "die");
  awaitPeerClosed(heldPeer);
  if (heldPeer.pinsSentHandles()) heldPeer = {};
  awaitPeerClosed(unreadPeer);
  child.awaitDeath();
}

ROLE(readOneForwardAndDie) {
  Port next = awaitPort(parent);
  Port moving = awaitPort(parent);
  CHECK(textOf(awaitPacket(moving)) == "for B");
  sendPort(next, std::move(moving));
  host::die();
}

ROLE(readTheRest) {
  Port previous = awaitPort(parent);
  awaitPacket(parent);
  Port moved = awaitPort(previous);
  Port unread = awaitPort(moved);
  sendText(unread, "reached C");
  Port late = awaitPort(moved);
  sendText(late, "reached C too");
  awaitPeerClosed(moved);
}

CASE(portMovesThroughAProcessThatDies) {
  Child b("readOneForwardAndDie"), c("readTheRest");
  auto [fromB, toC] = Port::createPair();
  auto [sender, moving] = Port::createPair();
  auto [unread, unreadPeer] = Port::createPair();
  auto [late, latePeer] = Port::createPair();
  sendText(sender, "for B");
  sendPort(sender, std::move(unread));
  sendPort(c.port, std::move(toC));
  sendPort(b.port, std::move(fromB));
  sendPort(b.port, std::move(moving));
  b.awaitDeath();
  sendText(c.port, "B is dead");
  CHECK(textOf(awaitPacket(unreadPeer)) == "reached C");
  sendPort(sender, std::move(late));
  sender = {};
  CHECK(textOf(awaitPacket(latePeer)) == "reached C too");
  c.awaitExit();
}

ROLE(writeToBothRegions) {
  Packet packet = awaitPacket(parent);
  Region::adopt(std::move(packet.handles.at(0)), 1, false).map().data()[0] = 7;
  const Mapping constant = Region::adopt(std::move(packet.handles.at(1)), 10, true).map();
  CHECK(holds(constant, pattern(10)));
  constant.data()[0] = 0;
  sendText(parent, std::to_string(now()));
}

CASE(regionsAndTheClockAreSharedWithOtherProcesses) {
  Child child("writeToBothRegions");
  Region region = Region::create(1), constant = Region::createReadOnly(pattern(10));
  const Mapping mapping = region.map();
  const uint64_t before = now();
  sendText(child.port, "regions", {&region.handle(), &constant.handle()});
  const uint64_t theirs = std::stoull(textOf(awaitPacket(child.port)));
  CHECK(before <= theirs && theirs <= now());
  child.awaitExit();
  CHECK(holds(mapping, {7}) && holds(constant.map(), pattern(10)));
}

ROLE(listenAndDie) {
  const std::string name = uniqueName();
  const Listener listener(name, Admission::kManyClients, {});
  sendText(parent, name);
  awaitPacket(parent);
  host::die();
}

CASE(deathFreesAListenersNameAndItsWaitingClients) {
  Child child("listenAndDie");
  const std::string name = textOf(awaitPacket(child.port));
  CHECK_THROWS(kConnect, Listener(name, Admission::kManyClients, {}));
  Connection client = Listener::connect(name, Admission::kManyClients, {});
  CHECK(client.peer.pid == child.pid);
  sendText(child.port, "die");
  child.awaitDeath();
  awaitPeerClosed(client.port);
  CHECK_THROWS(kConnect, Listener::connect(name, Admission::kManyClients, {}));
  const Listener successor(name, Admission::kManyClients, {});
}

ROLE(linger) { awaitPacket(parent); }

CASE(childrenInheritNoHandle) {
  const std::string name = uniqueName();
  Listener listener(name, Admission::kManyClients, {});
  std::pair<Port, Port> pairs[4] = {Port::createPair(), Port::createPair()};
  pairs[1].first = Port::adopt(passThrough(pairs[1].first.handle()));
  pairs[2].first = Listener::connect(name, Admission::kManyClients, {}).port;
  pairs[2].second = awaitClient(listener).port;
  pairs[3].second = Listener::connect(name, Admission::kManyClients, {}).port;
  pairs[3].first = awaitClient(listener).port;
  Child child("linger");
  for (auto& [closed, peer] : pairs) {
    closed = {};
    CHECK(tryReceive(peer) == ReceiveStatus::kPeerClosed);
  }
  listener = Listener(uniqueName(), Admission::kManyClients, {});
  const Listener successor(name, Admission::kManyClients, {});
  sendText(child.port, "done");
  child.awaitExit();
}
