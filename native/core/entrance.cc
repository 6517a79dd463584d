#include "core/entrance.h"

#include "platform/error.h"

namespace ipc {

Entrance::Entrance(std::string name, platform::Admission admission, platform::Trust trust)
    : name_(std::move(name)),
      admission_(admission),
      trust_(std::move(trust)),
      listener_(std::in_place, name_, admission_, trust_) {}

platform::Handle& Entrance::handle() {
  if (!listener_) listener_.emplace(name_, admission_, trust_);
  return listener_->handle();
}

std::optional<platform::Connection> Entrance::accept(const std::function<void()>& stopWatching) {
  try {
    if (listener_) return listener_->accept();
  } catch (const Error& error) {
    if (error.code != ErrorCode::kConnect) throw;
    stopWatching();
    listener_.reset();
  }
  return std::nullopt;
}

}  // namespace ipc
