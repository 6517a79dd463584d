#include "support.h"

namespace conformance {
namespace {

// Calls `action` just before this thread's `count`th write to `word`. The page is made
// read-only, and each write to it is let through alone, by single-stepping.
class Tripwire {
 public:
  static void set(const void* word, int count, std::function<void()> action) {
    word_ = word;
    remaining_ = count;
    action_ = std::move(action);
    AddVectoredExceptionHandler(1, onException);
    protect(PAGE_READONLY);
  }

 private:
  static void protect(DWORD protection) {
    VirtualProtect(const_cast<void*>(word_), 1, protection, &protection);
  }

  static LONG CALLBACK onException(EXCEPTION_POINTERS* exception) {
    constexpr DWORD kTrapFlag = 0x100;
    const EXCEPTION_RECORD& record = *exception->ExceptionRecord;
    if (record.ExceptionCode == EXCEPTION_SINGLE_STEP) {
      protect(PAGE_READONLY);
    } else if (record.ExceptionCode == EXCEPTION_ACCESS_VIOLATION) {
      const bool hit = record.ExceptionInformation[1] == reinterpret_cast<ULONG_PTR>(word_);
      if (hit && --remaining_ == 0) action_();
      protect(PAGE_READWRITE);
      exception->ContextRecord->EFlags |= kTrapFlag;
    } else {
      return EXCEPTION_CONTINUE_SEARCH;
    }
    return EXCEPTION_CONTINUE_EXECUTION;
  }

  static inline const void* word_;
  static inline int remaining_;
  static inline std::function<void()> action_;
};

}  // namespace

void sendInterrupted(Port& carrier, Port moving, const std::string& step,
                     std::function<void()> interrupt) {
  // Committing memory later would make the page writable again.
  for (Port* port : {&moving, &carrier}) endOf(*port).slot(End::kQueueSlots - 1, End::kPeers);
  EndState& own = endOf(moving).state();
  EndState& target = endOf(carrier).state(End::kPeers);
  if (step == "locked") Tripwire::set(&target.stagedSlots, 1, interrupt);
  if (step == "copying") Tripwire::set(&own.destination, 1, interrupt);
  if (step == "copied") Tripwire::set(&own.host, 1, interrupt);
  if (step == "half moved") Tripwire::set(&own.destination, 2, interrupt);
  if (step == "moved") Tripwire::set(&target.written, 1, interrupt);
  if (step == "published") Tripwire::set(&target.lock, 2, interrupt);
  trySend(carrier, "port", {&moving.handle()});
}

Port portHoldingPorts(size_t count, std::vector<Port>& peers) {
  auto [writer, outer] = Port::createPair();
  for (size_t i = 0; i < count; i++) {
    auto [inner, peer] = Port::createPair();
    sendText(peer, "inner", {&Region::createReadOnly(pattern(4, i)).handle()});
    sendPort(writer, std::move(inner));
    peers.push_back(std::move(peer));
  }
  peers.push_back(std::move(writer));
  return std::move(outer);
}

}  // namespace conformance
