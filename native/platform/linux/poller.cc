#include "platform/poller.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

#include <atomic>

#include "platform/linux/descriptor.h"

namespace ipc::platform {
namespace {

void changeWatch(const Handle& epoll, int change, NativeHandle& handle, uint64_t token) {
  epoll_event event{};
  event.events = (handle.awaitsRoom ? EPOLLOUT : EPOLLIN) | EPOLLET;
  event.data.u64 = token;
  if (epoll_ctl(epoll->fd, change, handle.fd, &event) < 0) throwSystemError("epoll_ctl");
}

}  // namespace

struct Poller::State {
  Handle epoll = own(epoll_create1(EPOLL_CLOEXEC), "epoll_create1");
  Handle interruption = own(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd");
  // Has room for a report from every watch, so one epoll_wait misses none.
  std::vector<epoll_event> events{1};
  size_t watches = 0;
  std::atomic<bool> isAwaited = false;  // By another thread.
};

Poller::Poller() : state_(std::make_unique<State>()) {}
Poller::~Poller() = default;

void Poller::watch(NativeHandle& handle, uint64_t token) {
  if (state_->events.size() <= state_->watches) state_->events.emplace_back();
  changeWatch(state_->epoll, EPOLL_CTL_ADD, handle, token);
  state_->watches++;
}

// An edge-triggered watch stays armed. But a listener may have left clients waiting, and to be
// told of those again takes a change to its watch.
void Poller::rearm(NativeHandle& handle, uint64_t token) {
  if (handle.rules) changeWatch(state_->epoll, EPOLL_CTL_MOD, handle, token);
}

// Closing is not enough: epoll follows the socket, which may live on in another process.
void Poller::unwatch(NativeHandle& handle) noexcept {
  if (epoll_ctl(state_->epoll->fd, EPOLL_CTL_DEL, handle.fd, nullptr) == 0) state_->watches--;
}

void Poller::poll(int timeoutMs, std::vector<uint64_t>& tokens) {
  // epoll_wait looks at its list without the lock, and misses what another thread's poll has taken
  // off it for a moment. This one waits for that lock.
  if (state_->isAwaited.load()) {
    pollfd request{state_->epoll->fd, POLLIN, 0};
    ::poll(&request, 1, 0);
  }
  auto& events = state_->events;
  const int capacity = static_cast<int>(events.size());
  const int count = epoll_wait(state_->epoll->fd, events.data(), capacity, timeoutMs);
  if (count < 0 && errno != EINTR) throwSystemError("epoll_wait");
  for (int i = 0; i < count; i++) tokens.push_back(uint64_t{events[i].data.u64});
}

int Poller::descriptor() const { return state_->epoll->fd; }

bool Poller::awaitReports() {
  state_->isAwaited.store(true);
  pollfd requests[] = {{state_->interruption->fd, POLLIN, 0}, {state_->epoll->fd, POLLIN, 0}};
  retryInterrupted([&] { return ::poll(requests, 2, -1); });
  return requests[0].revents == 0;
}

void Poller::interrupt() noexcept { eventfd_write(state_->interruption->fd, 1); }

}  // namespace ipc::platform
