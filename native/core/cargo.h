#pragma once

// Once a link has a ring, its handles travel on a chain of ports of their own: the cargo. A ring
// record says when to take the next packet, so nobody waits on these ports.

#include "core/handle_transfer.h"

namespace ipc {

class CargoWriter {
 public:
  // Sends `handles` as the next packet. The first port is sent on `linkPort`, and each further
  // one as the last packet of a port that is about to fill, so nothing ever queues in this process.
  void send(platform::Port& linkPort, const LinkControl& control, HandleList handles);
  // The part of send() that makes room for the packet.
  void prepare(platform::Port& linkPort, const LinkControl& control);

 private:
  void continueInNewPort(platform::Port& carrier, PacketKind kind);

  platform::Port port_;
  uint64_t sent_ = 0;
  uint64_t sentOnPort_ = 0;
};

class CargoReader {
 public:
  bool started() const { return static_cast<bool>(port_); }
  void start(platform::Handle port);

  // The packet that a published record refers to, which therefore must be there.
  IncomingHandles receive(LinkControl& control);

  void save(ParcelWriter& parcel);
  static CargoReader load(ParcelReader& parcel);

 private:
  platform::Port port_;
  uint64_t received_ = 0;
};

}  // namespace ipc
