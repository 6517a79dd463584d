#include <future>

#include "../support.h"

using namespace conformance;

constexpr Admission kOne = Admission::kOneClient;
constexpr Admission kMany = Admission::kManyClients;

CASE(listenerGivesAPortThatWorksBeforeAccept) {
  for (const Admission admission : {kOne, kMany}) {
    const std::string name = uniqueName();
    Listener listener(name, admission, {});
    CHECK(!listener.accept());
    Connection client = Listener::connect(name, admission, {});
    auto [cargo, kept] = Port::createPair();
    sendPort(client.port, std::move(cargo));
    CHECK(tryReceive(client.port) == ReceiveStatus::kEmpty);

    Connection served = awaitClient(listener);
    listener.handle().reset();
    cargo = receivePort(served.port);
    checkConnected(cargo, kept);
    checkConnected(client.port, served.port);
    for (const Peer& peer : {client.peer, served.peer}) {
      CHECK(peer.pid == host::processId());
      CHECK(peer.uid == host::userId() && peer.gid == host::groupId());
    }
    client.port = {};
    CHECK(tryReceive(served.port) == ReceiveStatus::kPeerClosed);
  }
}

CASE(listenerPortsCanBeSentAndHoldTheirCapacity) {
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  Port client = Port::adopt(passThrough(Listener::connect(name, kOne, {}).port.handle()));
  const Bytes bytes = pattern(kPortCapacityBytes / kPortCapacityPackets);
  for (size_t i = 0; i < kPortCapacityPackets; i++) CHECK(client.send(bytes) == SendStatus::kSent);
  Port served = Port::adopt(passThrough(awaitClient(listener).port.handle()));
  for (size_t i = 0; i < kPortCapacityPackets; i++) CHECK(receivePacket(served).bytes == bytes);
  checkConnected(client, served);
}

CASE(listenerNameIsTakenUntilItIsDestroyed) {
  for (const Admission admission : {kOne, kMany}) {
    const std::string name = uniqueName();
    for (int round = 0; round < 2; round++) {
      CHECK_THROWS(kConnect, Listener::connect(name, admission, {}));
      Listener listener(name, admission, {});
      CHECK_THROWS(kConnect, Listener(name, admission, {}));
      Listener::connect(name, admission, {});
    }
  }
}

CASE(listenerNameIsFreeWhileItsConnectionsLive) {
  const std::string name = uniqueName();
  Listener first(name, kMany, {});
  Connection client = Listener::connect(name, kMany, {});
  Connection served = awaitClient(first);
  first.handle().reset();
  const Listener second(name, kMany, {});
  checkConnected(client.port, served.port);
}

CASE(listenerNamesAreCaseSensitiveUpTo90Characters) {
  std::string stem = uniqueName() + "._-AZ";
  stem.resize(89, 'x');
  Listener lower(stem + "a", kOne, {}), upper(stem + "A", kOne, {});
  const Connection client = Listener::connect(stem + "A", kOne, {});
  CHECK(!lower.accept());
  awaitClient(upper);
}

CASE(listenerQueuesAThousandClients) {
  const std::string name = uniqueName();
  Listener listener(name, kMany, {});
  std::vector<bool> seen(1000);
  for (size_t i = 0; i < seen.size(); i++) {
    Connection client = Listener::connect(name, kMany, {});
    sendText(client.port, std::to_string(i));
  }
  for (size_t i = 0; i < seen.size(); i++) {
    Connection served = awaitClient(listener);
    seen.at(std::stoul(receiveText(served.port))) = true;
    CHECK(tryReceive(served.port) == ReceiveStatus::kPeerClosed);
  }
  CHECK(seen == std::vector<bool>(1000, true) && !listener.accept());
}

CASE(oneClientListenerRefusesASecondBeforeAndAfterAccept) {
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  Listener::connect(name, kOne, {});
  CHECK_THROWS(kConnect, Listener::connect(name, kOne, {}));
  const Connection served = awaitClient(listener);
  CHECK_THROWS(kConnect, Listener::connect(name, kOne, {}));
}

CASE(oneClientListenerServesOneOfThreeInARace) {
  for (int round = 0; round < 100; round++) {
    const std::string name = uniqueName();
    Listener listener(name, kOne, {});
    StartLine start(3);
    std::future<Connection> racers[3];
    for (auto& racer : racers) {
      racer = std::async(std::launch::async, [&] {
        start.arriveAndWait();
        return Listener::connect(name, kOne, {});
      });
    }
    Connection served = awaitClient(listener);
    std::vector<Connection> winners;
    for (auto& racer : racers) {
      try {
        winners.push_back(racer.get());
      } catch (const ipc::Error& error) {
        CHECK(error.code == ipc::ErrorCode::kConnect);
      }
    }
    CHECK(winners.size() == 1);
    checkConnected(winners[0].port, served.port);
  }
}

CASE(destroyedListenerDisconnectsWaitingClients) {
  for (const Admission admission : {kOne, kMany}) {
    const std::string name = uniqueName();
    Listener listener(name, admission, {});
    Connection client = Listener::connect(name, admission, {});
    auto [cargo, kept] = Port::createPair();
    sendPort(client.port, std::move(cargo));
    listener.handle().reset();
    awaitPeerClosed(client.port);
    if (client.port.pinsSentHandles()) client.port = {};
    awaitPeerClosed(kept);
  }
}
