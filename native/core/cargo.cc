#include "core/cargo.h"

#include <algorithm>

namespace ipc {

using platform::Port;

void CargoWriter::prepare(Port& linkPort, const LinkControl& control) {
  const uint64_t unread = sent_ - control.cargoRead.load(std::memory_order_relaxed);
  if (!port_) {
    continueInNewPort(linkPort, PacketKind::kCargoPort);
  } else if (std::min(unread, sentOnPort_) + 1 >= platform::kPortCapacityPackets) {
    continueInNewPort(port_, PacketKind::kNextPort);
  }
}

void CargoWriter::send(Port& linkPort, const LinkControl& control, HandleList handles) {
  prepare(linkPort, control);
  deliverPacket(port_, {.kind = PacketKind::kHandles}, handles);
  sent_++;
  sentOnPort_++;
}

void CargoWriter::continueInNewPort(Port& carrier, PacketKind kind) {
  auto [writing, reading] = Port::createPair();
  platform::Handle* const carried[] = {&reading.handle()};
  deliverPacket(carrier, {.kind = kind}, carried);
  port_ = std::move(writing);
  sentOnPort_ = 0;
}

void CargoReader::start(platform::Handle port) {
  if (started()) violation("it sent a second cargo port");
  port_ = Port::adopt(std::move(port));
}

IncomingHandles CargoReader::receive(LinkControl& control) {
  platform::Packet packet;
  const auto receiveHeader = [&] {
    if (!port_ || port_.receive(packet) != platform::ReceiveStatus::kReceived) {
      violation("it referred to handles that it had not sent");
    }
    return headerOf(packet.bytes);
  };
  PacketHeader header = receiveHeader();
  if (header.kind == PacketKind::kNextPort) {
    port_ = Port::adopt(soleHandle(packet.handles));
    header = receiveHeader();
  }
  if (header.kind != PacketKind::kHandles) violation("it sent an unknown cargo packet");
  control.cargoRead.store(++received_, std::memory_order_relaxed);
  return IncomingHandles(header, std::move(packet.handles));
}

void CargoReader::save(ParcelWriter& parcel) {
  parcel.put(received_);
  parcel.putOptionalHandle(port_.handle());
}

CargoReader CargoReader::load(ParcelReader& parcel) {
  CargoReader cargo;
  cargo.received_ = parcel.get();
  cargo.port_ = parcel.takeOptionalPort();
  return cargo;
}

}  // namespace ipc
