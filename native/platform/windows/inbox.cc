#include "platform/windows/inbox.h"

#include <bit>
#include <exception>
#include <iterator>
#include <mutex>
#include <string>
#include <utility>

#include "platform/system.h"
#include "platform/windows/security.h"
#include "platform/windows/weak_cache.h"

namespace ipc::platform {
namespace {

std::wstring sectionName(uint64_t id) { return objectName("marks", std::to_string(id)); }
std::wstring eventName(uint64_t id) { return objectName("wake", std::to_string(id)); }

template <typename Visit>
void takeBits(std::atomic<uint64_t>& word, uint32_t wordIndex, Visit visit) {
  if (word.load() == 0) return;
  for (uint64_t bits = word.exchange(0); bits != 0; bits &= bits - 1) {
    visit(wordIndex * 64 + static_cast<uint32_t>(std::countr_zero(bits)));
  }
}

void markAt(uint64_t address, const std::shared_ptr<Inbox>& inbox) noexcept {
  if (inbox) inbox->mark(static_cast<uint32_t>(address % Inbox::kMarks));
}

// Keeps room for the two handles of an inbox, since a packet that is sent must wake its receiver
// even if the sender can open nothing else.
class Reserve {
 public:
  // Never destroyed: other threads may still run while the process exits.
  static Reserve& get() {
    static Reserve& reserve = *new Reserve;
    return reserve;
  }

  void ring(uint64_t address) noexcept {
    const std::lock_guard guard(mutex_);
    for (UniqueHandle& spare : spares_) spare.reset();
    try {
      markAt(address, Inbox::find(address / Inbox::kMarks));
    } catch (const std::exception&) {
      // Out of memory. The bell stays armed, so the next ring makes up for this one.
    }
    refill();
  }

 private:
  Reserve() { refill(); }

  void refill() noexcept {
    for (UniqueHandle& spare : spares_) spare.reset(CreateEventW(nullptr, TRUE, FALSE, nullptr));
  }

  std::mutex mutex_;
  UniqueHandle spares_[2];
};

}  // namespace

Inbox::Inbox(uint64_t id, UniqueHandle section, UniqueHandle event)
    : id_(id),
      section_(std::move(section)),
      event_(std::move(event)),
      layout_(static_cast<Layout*>(mapSection(section_.get(), sizeof(Layout)))) {}

std::shared_ptr<Inbox> Inbox::create() {
  for (;;) {
    const uint64_t id = randomBits() / kMarks;
    if (id == 0) continue;
    const std::wstring names[] = {sectionName(id), eventName(id)};
    UniqueHandle section =
        createSection(sizeof(Layout), SEC_COMMIT, thisUserOnly(), names[0].c_str());
    if (!section) fail("CreateFileMapping");
    if (GetLastError() == ERROR_ALREADY_EXISTS) continue;
    UniqueHandle event(CreateEventW(thisUserOnly(), TRUE, FALSE, names[1].c_str()));
    if (!event) fail("CreateEvent");
    if (GetLastError() == ERROR_ALREADY_EXISTS) continue;
    return WeakCache<Inbox>::get(
        id, [&] { return std::make_shared<Inbox>(id, std::move(section), std::move(event)); });
  }
}

std::shared_ptr<Inbox> Inbox::find(uint64_t id) {
  return WeakCache<Inbox>::get(id, [id]() -> std::shared_ptr<Inbox> {
    const std::wstring names[] = {sectionName(id), eventName(id)};
    UniqueHandle section(OpenFileMappingW(FILE_MAP_WRITE, FALSE, names[0].c_str()));
    UniqueHandle event(section ? OpenEventW(EVENT_MODIFY_STATE, FALSE, names[1].c_str()) : nullptr);
    if (!event && isExhaustion(GetLastError())) fail(section ? "OpenEvent" : "OpenFileMapping");
    if (!event) return nullptr;
    return std::make_shared<Inbox>(id, std::move(section), std::move(event));
  });
}

void Inbox::mark(uint32_t index) noexcept {
  // No step is skipped for a bit that is already set: whoever set it may have died before the rest.
  const uint32_t word = index / 64;
  layout_->marks[word].fetch_or(uint64_t{1} << (index % 64));
  layout_->summary[word / 64].fetch_or(uint64_t{1} << (word % 64));
  SetEvent(event());
}

void Inbox::collect(std::vector<uint32_t>& indexes) {
  ResetEvent(event());
  for (uint32_t group = 0; group < std::size(layout_->summary); ++group) {
    takeBits(layout_->summary[group], group, [&](uint32_t word) {
      takeBits(layout_->marks[word], word, [&](uint32_t index) { indexes.push_back(index); });
    });
  }
}

Ringer::Ringer() { Reserve::get(); }

void Ringer::ring(const Bell& bell) noexcept {
  const uint64_t address = bell.load();
  if (address == 0) return;
  const uint64_t id = address / Inbox::kMarks;
  try {
    if (!inbox_ || inbox_->id() != id) inbox_ = Inbox::find(id);
    markAt(address, inbox_);
  } catch (const std::exception&) {
    Reserve::get().ring(address);
  }
}

}  // namespace ipc::platform
