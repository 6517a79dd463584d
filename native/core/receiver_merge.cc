// How a receiver finds the next message among its links.

#include <algorithm>

#include "core/receiver.h"
#include "platform/system.h"

namespace ipc {
namespace {

// Waking a link costs both sides a system call, so one that was just busy stays awake this long.
constexpr uint64_t kAwakeTime = 100 * kMicrosecond;
constexpr int kMaxStepsPerCall = 256;

}  // namespace

Receiver::Status Receiver::next() {
  // Whoever is parked counts on links being asleep, which this call may change.
  wakeParked();
  if (current_) return Status::kMessage;
  if (unreported_) std::rethrow_exception(std::exchange(unreported_, nullptr));

  // One link needs no clock, no poll and no queue.
  if (links_.size() == 1 && links_.front().place <= Place::kUnexamined) {
    Link& link = links_.front();
    try {
      const auto state = link.reader.peek(roundTime_);
      if (state == LinkReader::State::kEmpty) return Status::kEmpty;
      if (state == LinkReader::State::kHead && !link.reader.head().hasHandles) {
        link.reader.declareAlone();
        current_ = &link;
        return Status::kMessage;
      }
    } catch (const Error& error) {
      handleFailure(link, error);
    }
  }
  return merge();
}

void Receiver::pop() {
  current_->stallReported = false;
  std::exchange(current_, nullptr)->reader.pop();
  announcementsInARow_ = 0;
  countReceived(1);
}

void Receiver::popPreviewed(std::span<const Extent> messages) {
  previewed_->reader.popPreviewed(messages);
  countReceived(messages.size());
}

void Receiver::countReceived(size_t count) {
  reactor_.traffic.received += count;
  reactor_.traffic.receivedSinceSend += count;
  pace_.countReceived(count);
}

size_t Receiver::popAndPreview(std::span<uint8_t> copy, size_t start, std::span<Extent> found) {
  previewed_ = current_;
  pop();
  // Every other link has been examined in this round, so its turn is known.
  uint64_t latest = links_.size() == 1 ? UINT64_MAX : roundTime_;
  if (!queue_.empty()) latest = std::min(latest, queue_.top().stamp);
  return previewed_->reader.preview(copy, start, found, latest);
}

Receiver::Status Receiver::merge() {
  bool roundIsNew = false;
  for (int step = 0; step < kMaxStepsPerCall; step++) {
    examineAll(false);
    if (links_.empty()) return Status::kDisconnected;
    if (!queue_.empty() && queue_.top().stamp <= roundTime_) {
      Link& link = *queue_.top().link;
      queue_.pop();
      link.place = Place::kUnexamined;
      unexamined_.push_back(&link);
      if (prepareHead(link)) return Status::kMessage;
    } else if (roundIsNew && queue_.empty()) {
      if (shortage_) throw *shortage_;
      if (heldBack_.size() < links_.size()) return Status::kEmpty;
      // No link is left that could close, so a wait would never end. The limit may yet be raised.
      reexamine(heldBack_);
      throw tooManyLinks();
    } else {
      startRound();
      roundIsNew = true;
    }
  }
  // With more stalled links than steps, no call would ever get to the end of its round.
  if (shortage_ && stalled_.size() >= kMaxStepsPerCall / 2) throw *shortage_;
  return Status::kBusy;
}

void Receiver::startRound() {
  roundTime_ = platform::now();
  if (asleepCount_ > 0) reactor_.poll(0);
  shortage_.reset();
  announcementsInARow_ = 0;
  reexamine(awake_);
  reexamine(stalled_);
}

Receiver::Status Receiver::prepareToSleep() {
  reexamine(awake_);
  examineAll(true);
  if (queue_.empty() && heldBack_.size() < links_.size() && !shortage_) return Status::kEmpty;
  const Status status = next();
  return status == Status::kEmpty ? Status::kBusy : status;
}

bool Receiver::mayHaveNews() {
  const auto hasNews = [](const Link* link) { return link->reader.mayHaveNews(); };
  return std::any_of(unexamined_.begin(), unexamined_.end(), hasNews) ||
         std::any_of(awake_.begin(), awake_.end(), hasNews);
}

void Receiver::fallAsleep() noexcept {
  try {
    if (prepareToSleep() == Status::kEmpty) return;
  } catch (...) {
    unreported_ = std::current_exception();
  }
  wakeParked();
}

void Receiver::examineAll(bool mustSleep) {
  while (!unexamined_.empty()) {
    Link& link = *unexamined_.back();
    try {
      examine(link, mustSleep);
    } catch (const Error& error) {
      handleFailure(link, error);
    }
  }
}

// Moves the last unexamined link to where it belongs.
void Receiver::examine(Link& link, bool mustSleep) {
  using State = LinkReader::State;
  LinkReader& reader = link.reader;
  State state = reader.peek(roundTime_);
  const bool sleeps = state == State::kEmpty &&
                      (mustSleep || !reader.hasRing() || link.lastActive + kAwakeTime < roundTime_);
  if (sleeps) {
    reader.requestDoorbell();
    state = reader.peek(roundTime_);
  }
  if (state == State::kEnded) return removeLink(link);

  unexamined_.pop_back();
  if (state == State::kHead) {
    // A stamp decides order, never whether a message is delivered.
    uint64_t& stamp = reader.head().stamp;
    if (stamp > roundTime_) stamp = std::min(stamp, platform::now());
    link.lastActive = roundTime_;
    link.place = Place::kQueued;
    queue_.push({stamp, &link});
  } else if (sleeps) {
    link.place = Place::kAsleep;
    asleepCount_++;
  } else {
    link.place = Place::kAwake;
    awake_.push_back(&link);
  }
}

// Returns true if the link's head is a message, now the current one.
bool Receiver::prepareHead(Link& link) {
  const Head& head = link.reader.head();
  if (head.isAnnouncement && !admitAnnouncement(link)) return false;
  try {
    if (head.hasHandles) link.reader.loadHandles();
    if (head.isAnnouncement) {
      adoptAnnounced(link);
    } else {
      current_ = &link;
    }
  } catch (const Error& error) {
    handleFailure(link, error);
  }
  return current_ != nullptr;
}

}  // namespace ipc
