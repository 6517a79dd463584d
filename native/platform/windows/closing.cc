#include "platform/windows/closing.h"

#include <exception>
#include <thread>
#include <utility>
#include <vector>

namespace ipc::platform {
namespace {

// Long enough for a sender that is running, so that a close normally leaves nothing for later.
constexpr DWORD kBriefWaitMs = 100;

// A closed end whose lock a stuck sender holds, and where that sender's slots begin.
struct Unfinished {
  End end;
  uint32_t firstSlot;
};

void finishLater(std::vector<Unfinished> ends) noexcept;

// Works through a list, because chains of ports are too long for recursion.
class Closer {
 public:
  void addSlots(End& end, uint32_t first, uint32_t last, HandleValue Slot::* which = &Slot::value) {
    end.forSlots(first, last, [&](const Slot& slot) {
      if (slot.*which != 0) pending_.push_back({slot.*which, 0, slot.kind, slot.side});
    });
  }

  void shut(End end) {
    EndState& state = end.state();
    SharedLock::Guard guard = state.lock.tryAcquire(unfinished_.empty() ? kBriefWaitMs : 0);
    // An end that has not arrived was on its way here when its sender died.
    const bool arrived = state.host == thisProcess();
    if (!arrived && state.destination != thisProcess()) return;
    state.host = kNobody;
    state.destination = kNobody;
    ringer_.ring(end.state(End::kPeers).bell);
    // Without the lock, the staged slots belong to a sender that is stuck but may yet resume.
    const uint32_t last = guard ? state.stagedSlots.load() : state.written.load().slots;
    addSlots(end, state.read.load().slots, last, arrived ? &Slot::value : &Slot::copy);
    if (!guard && arrived) unfinished_.push_back({std::move(end), last});
  }

  void finish() noexcept {
    while (!pending_.empty()) {
      const Slot slot = pending_.back();
      pending_.pop_back();
      try {
        close(slot);
      } catch (const std::exception&) {
        // It is not what its slot says, so it may be a handle that this process uses: leave it.
      }
    }
    if (!unfinished_.empty()) finishLater(std::move(unfinished_));
  }

 private:
  void close(const Slot& slot) {
    HANDLE handle = toHandle(slot.value);
    if (slot.kind == Kind::kPort) {
      End end(handle, slot.side);
      UniqueHandle section(handle);
      shut(std::move(end));
    } else if (isOfKind(handle, slot.kind)) {
      CloseHandle(handle);
    }
  }

  std::vector<Slot> pending_;
  std::vector<Unfinished> unfinished_;
  Ringer ringer_;
};

// Runs `list` on a Closer, and closes what it listed.
template <typename List>
void closeListed(List list) noexcept {
  Closer closer;
  try {
    list(closer);
  } catch (const std::exception&) {
    // The end is closed by now. Its queue is corrupt, and only what was listed can be released.
  }
  closer.finish();
}

bool tryFinish(Unfinished& unfinished) {
  End& end = unfinished.end;
  // Whoever takes the lock after that sender finds the end closed, and stages nothing.
  if (!end.state().lock.tryAcquire(0)) return false;
  closeListed(
      [&](Closer& closer) { closer.addSlots(end, unfinished.firstSlot, end.state().stagedSlots); });
  return true;
}

// The sender cannot be left to do this, since it may be killed before it resumes.
void finishLater(std::vector<Unfinished> ends) noexcept {
  // Node unloads an addon with the last worker that used it, which this thread may outlive.
  HMODULE self = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS,
                     reinterpret_cast<LPCWSTR>(&kBriefWaitMs), &self);
  try {
    std::thread([ends = std::move(ends)]() mutable {
      while (!ends.empty()) {
        if (std::erase_if(ends, tryFinish) == 0) Sleep(kBriefWaitMs);
      }
    }).detach();
  } catch (const std::exception&) {
    // Without a thread, those packets stay open until this process exits.
  }
}

}  // namespace

void closeEnd(End end) noexcept {
  closeListed([&](Closer& closer) { closer.shut(std::move(end)); });
}

void discardUnfinishedPacket(End& end) {
  const uint32_t first = end.state().written.load().slots;
  Closer closer;
  closer.addSlots(end, first, end.state().stagedSlots.exchange(first));
  closer.finish();
}

}  // namespace ipc::platform
