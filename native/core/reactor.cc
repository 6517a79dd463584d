#include "core/reactor.h"

#include "core/spinner.h"

namespace ipc {

Reactor::Reactor() : spinner_(std::make_unique<Spinner>(*this)) {}
Reactor::~Reactor() = default;

void Reactor::poll(int timeoutMs) {
  reports_.clear();
  if (poller_ || timeoutMs != 0) poller().poll(timeoutMs, reports_);
  for (const uint64_t token : reports_) {
    const auto found = watches_.find(token);
    if (found != watches_.end()) found->second->onReport_();
  }
}

uint32_t Reactor::takeWoken() {
  if (woken_.empty()) return 0;
  const uint32_t id = woken_.front();
  woken_.pop_front();
  return id;
}

void Watch::arm(platform::Handle& handle) {
  if (started()) return reactor_.poller_->rearm(*handle_, token_);
  token_ = ++reactor_.lastToken_;
  reactor_.poller().watch(*handle, token_);
  handle_ = handle.get();
  reactor_.watches_.emplace(token_, this);
}

void Watch::stop() noexcept {
  if (!started()) return;
  reactor_.poller_->unwatch(*std::exchange(handle_, nullptr));
  reactor_.watches_.erase(token_);
}

void Waitable::reportWoken() {
  reactor_.woken_.push_back(std::exchange(parkedId_, 0));
  if (reactor_.woken_.size() == 1 && reactor_.onWoken) reactor_.onWoken();
}

}  // namespace ipc
