#include "platform/windows/port_handle.h"

#include <utility>

#include "platform/windows/closing.h"
#include "platform/windows/pipe.h"

namespace ipc::platform {

PortHandle::PortHandle(UniqueHandle section, UniqueHandle pipe, End end)
    : Watchable(Kind::kPort, std::move(section)), pipe(std::move(pipe)), end(std::move(end)) {}

PortHandle::~PortHandle() {
  if (held) closeEnd(std::move(end));
}

std::pair<Handle, UniqueHandle> PortHandle::create(ProcessId peerHost) {
  auto [pipe, peersPipe] = createPortPipe(End::kQueueBytes);
  UniqueHandle section = End::reserveSection();
  End first = End::startPair(section.get(), peerHost);
  return {Handle(new PortHandle(std::move(section), std::move(pipe), std::move(first))),
          std::move(peersPipe)};
}

const std::shared_ptr<Process>& PortHandle::peerHost() {
  const std::atomic<ProcessId>& host = end.state(End::kPeers).host;
  for (;;) {
    const ProcessId id = host.load();
    if (!peerHost_ || peerHost_->id() != id || peerHost_->exited()) peerHost_ = Process::find(id);
    // A host that has exited may have passed the end on just before.
    if (peerHost_ || host.load() == id) return peerHost_;
  }
}

bool PortHandle::hasPacket() const {
  return end.state().written.load().bytes != end.state().read.load().bytes;
}

Watchable::Status PortHandle::status() {
  if (hasPacket()) return {true, nullptr};
  const std::shared_ptr<Process>& host = peerHost();
  return {!host, host};
}

}  // namespace ipc::platform
