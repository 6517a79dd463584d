#include "platform/poller.h"

#include <exception>
#include <string>
#include <utility>

#include "platform/windows/exit_watch.h"
#include "platform/windows/native_handle.h"

namespace ipc::platform {

struct Poller::State {
  struct Watch {
    Watchable* handle = nullptr;  // Null in a free entry.
    uint64_t token = 0;
    bool armed = false;
    // Kept across reports while it lives, since registering a wait is slow.
    ProcessId dependsOn = kNobody;
  };

  State() : interrupted(createEvent()) {
    inbox = Inbox::create();
    exits = std::make_unique<ExitWatch>(inbox->event());
  }

  uint32_t takeFreeIndex() {
    if (freeIndexes.empty()) {
      if (watches.size() == Inbox::kMarks) {
        throw Error(ErrorCode::kLimit, "One thread can wait for at most " +
                                           std::to_string(Inbox::kMarks) +
                                           " senders. Spread the receivers over worker threads.");
      }
      watches.emplace_back();
      freeIndexes.reserve(watches.capacity());  // So that unwatch() never allocates.
      return static_cast<uint32_t>(watches.size() - 1);
    }
    const uint32_t index = freeIndexes.back();
    freeIndexes.pop_back();
    return index;
  }

  void dropDependency(uint32_t index) noexcept {
    exits->remove(std::exchange(watches[index].dependsOn, kNobody), index);
  }

  // Without news, it also follows the peer to the process that hosts it now.
  bool hasNews(uint32_t index) noexcept {
    Watch& watch = watches[index];
    try {
      auto [news, process] = watch.handle->status();
      if (news) return true;
      const ProcessId id = process && !process->isThis() ? process->id() : kNobody;
      if (id == watch.dependsOn) return false;
      dropDependency(index);
      if (id != kNobody) exits->add(process, index);
      watch.dependsOn = id;
      return false;
    } catch (const std::exception&) {
      return true;  // The owner will meet the error, or arm the handle for another try.
    }
  }

  void collect(std::vector<uint64_t>& tokens) {
    candidates.clear();
    inbox->collect(candidates);
    const size_t marked = candidates.size();
    exits->collect(candidates);
    for (size_t i = marked; i < candidates.size(); ++i) dropDependency(candidates[i]);

    for (uint32_t index : candidates) {
      if (index >= watches.size() || !watches[index].armed || !hasNews(index)) continue;
      Watch& watch = watches[index];
      watch.armed = false;
      watch.handle->bell() = 0;
      tokens.push_back(watch.token);
    }
  }

  UniqueHandle interrupted;
  std::shared_ptr<Inbox> inbox;
  std::unique_ptr<ExitWatch> exits;  // Ends before the inbox, whose event it sets.
  std::vector<Watch> watches;
  std::vector<uint32_t> freeIndexes;
  std::vector<uint32_t> candidates;
};

Poller::Poller() : state_(std::make_unique<State>()) {}
Poller::~Poller() = default;

void Poller::watch(NativeHandle& handle, uint64_t token) {
  auto& watchable = static_cast<Watchable&>(handle);
  watchable.watchIndex = state_->takeFreeIndex();
  state_->watches[watchable.watchIndex].handle = &watchable;
  rearm(handle, token);
}

void Poller::rearm(NativeHandle& handle, uint64_t token) {
  const uint32_t index = static_cast<Watchable&>(handle).watchIndex;
  State::Watch& watch = state_->watches[index];
  watch.token = token;
  watch.armed = true;
  watch.handle->bell() = state_->inbox->addressOf(index);
  if (state_->hasNews(index)) state_->inbox->mark(index);
}

void Poller::unwatch(NativeHandle& handle) noexcept {
  auto& watchable = static_cast<Watchable&>(handle);
  const uint32_t index = watchable.watchIndex;
  if (index >= state_->watches.size() || state_->watches[index].handle != &watchable) return;
  watchable.bell() = 0;
  state_->dropDependency(index);
  state_->watches[index] = {};
  state_->freeIndexes.push_back(index);
}

void Poller::poll(int timeoutMs, std::vector<uint64_t>& tokens) {
  const size_t before = tokens.size();
  state_->collect(tokens);
  if (timeoutMs == 0 || tokens.size() > before) return;
  const DWORD limit = timeoutMs < 0 ? INFINITE : static_cast<DWORD>(timeoutMs);
  if (WaitForSingleObject(state_->inbox->event(), limit) == WAIT_FAILED) {
    fail("WaitForSingleObject");
  }
  state_->collect(tokens);
}

int Poller::descriptor() const { return -1; }

bool Poller::awaitReports() {
  // When both are set, the first is the one reported.
  const HANDLE events[] = {state_->interrupted.get(), state_->inbox->event()};
  return WaitForMultipleObjects(2, events, FALSE, INFINITE) == WAIT_OBJECT_0 + 1;
}

void Poller::interrupt() noexcept { SetEvent(state_->interrupted.get()); }

}  // namespace ipc::platform
