#pragma once

#include <exception>
#include <list>
#include <memory>
#include <optional>
#include <queue>
#include <vector>

#include "core/link_reader.h"
#include "core/spinner.h"
#include "core/stream_pace.h"
#include "platform/error.h"

namespace ipc {

// All links of one channel, merged into one order.
//
// With several links it works in rounds: note the time, learn which links have news, then deliver
// by stamp whatever is no younger than that time. A send that finished before one of those began
// is then sure to have been seen. Links that stay empty fall asleep and cost nothing.
class Receiver final : public Lingerer {
 public:
  enum class Status {
    kMessage,
    kEmpty,
    kDisconnected,
    kBusy,  // The work allowed for one call is done. Call again.
  };

  Receiver(Reactor& reactor, platform::Port port, uint64_t channel);
  Receiver(Reactor& reactor, ParcelReader& parcel);

  // Finds the next message, which stays the next until pop(). It does not always ask the kernel,
  // so kEmpty is certain only right after Reactor::poll.
  //
  // Throws kProtocol, having cut that link off; or kLimit, having lost nothing.
  Status next();

  // After kEmpty: looks once more, and if that is kEmpty too, the reactor will report any news.
  Status prepareToSleep();

  // These need a next() that gave kMessage.
  const Head& head() { return current_->reader.head(); }
  std::vector<platform::Handle> takeHandles() { return current_->reader.takeHandles(); }
  void pop();
  // pop(), then LinkReader::preview of messages that are sure to be the next.
  size_t popAndPreview(std::span<uint8_t> copy, size_t start, std::span<Extent> found);
  [[noreturn]] void cutOffCurrent(const Error& violation) { cutOff(*current_, violation); }

  // A preview is void once next() or save() has been called.
  void popPreviewed(std::span<const Extent> messages);
  PreviewPolicy& previewPolicy() { return previewPolicy_; }

  // Describes the receiver for another process. It stays usable here, in case the send fails.
  void save(ParcelWriter& parcel);

  uint64_t channel() const { return channel_; }
  Reactor& reactor() { return reactor_; }
  bool needsPolling() const override {
    return links_.size() == 1 && !links_.front().reader.hasRing();
  }
  bool hasCaughtUp() const { return links_.size() == 1 && links_.front().reader.hasCaughtUp(); }
  StreamPace& pace() { return pace_; }

 private:
  // Which list a link is in. Asleep ones are in none.
  enum class Place { kAwake, kUnexamined, kQueued, kSetAside, kAsleep };

  struct Link {
    template <typename... Arguments>
    Link(Receiver& owner, Arguments&&... arguments)
        : reader(
              owner.reactor_, [&owner, this] { owner.wake(*this); },
              std::forward<Arguments>(arguments)...) {}

    LinkReader reader;
    std::list<Link>::iterator self;
    Place place = Place::kUnexamined;
    uint64_t lastActive = 0;
    bool stallReported = false;
    // Shared by a link that the channel's founder handed out and by all its descendants, so its
    // use count is their number. Null for the founder.
    std::shared_ptr<char> family;
  };

  struct Queued {
    uint64_t stamp;
    Link* link;
    bool operator>(const Queued& other) const { return stamp > other.stamp; }
  };

  template <typename... Arguments>
  Link& addLink(Arguments&&... arguments);
  void removeLink(Link& link);
  void unlist(Link& link);
  void reexamine(std::vector<Link*>& links);
  void wake(Link& link);

  bool mayHaveNews() override;
  void fallAsleep() noexcept override;

  void countReceived(size_t count);
  Status merge();
  void startRound();
  void examineAll(bool mustSleep);
  void examine(Link& link, bool mustSleep);
  bool prepareHead(Link& link);
  static Error tooManyLinks();
  bool admitAnnouncement(Link& link);
  void adoptAnnounced(Link& link);

  void handleFailure(Link& link, const Error& error);
  void setAside(Link& link, std::vector<Link*>& list);
  [[noreturn]] void cutOff(Link& link, const Error& violation);

  const uint64_t channel_;
  std::list<Link> links_;
  std::vector<Link*> awake_;       // Empty in this round; looked at again in the next.
  std::vector<Link*> unexamined_;  // To be looked at before anything more is delivered.
  std::priority_queue<Queued, std::vector<Queued>, std::greater<>> queue_;
  std::vector<Link*> stalled_;   // Short of handles or memory; tried again in the next round.
  std::vector<Link*> heldBack_;  // Announcing a link too many; tried again when one closes.
  bool linkLimitReported_ = false;
  size_t announcementsInARow_ = 0;  // In this round, since the last message.
  size_t asleepCount_ = 0;
  Link* current_ = nullptr;
  Link* previewed_ = nullptr;
  uint64_t roundTime_ = 0;
  std::optional<Error> shortage_;  // What this process ran out of in this round.
  std::exception_ptr unreported_;  // What fallAsleep met, for next() to throw.
  StreamPace pace_;
  PreviewPolicy previewPolicy_;
};

}  // namespace ipc
