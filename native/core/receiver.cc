// How links join and leave a receiver. receiver_merge.cc reads them.

#include "core/receiver.h"

#include <algorithm>

#include "platform/system.h"

namespace ipc {
namespace {

constexpr size_t kMaxLinks = 32'768;

// Half the handles of the process, so that one channel cannot starve all others.
size_t linkLimit() { return std::min<size_t>(platform::handleLimit() / 2, kMaxLinks); }

}  // namespace

Receiver::Receiver(Reactor& reactor, platform::Port port, uint64_t channel)
    : Lingerer(reactor), channel_(channel) {
  addLink(std::move(port), uint64_t{0});
}

Receiver::Receiver(Reactor& reactor, ParcelReader& parcel)
    : Lingerer(reactor), channel_(parcel.get()) {
  for (uint64_t count = parcel.get(); count > 0; count--) addLink(parcel);
}

void Receiver::save(ParcelWriter& parcel) {
  awake_.clear();
  unexamined_.clear();
  stalled_.clear();
  heldBack_.clear();
  queue_ = {};
  asleepCount_ = roundTime_ = 0;
  current_ = nullptr;
  wakeParked();

  parcel.put(channel_);
  parcel.put(links_.size());
  for (Link& link : links_) {
    link.place = Place::kUnexamined;
    unexamined_.push_back(&link);
    link.reader.save(parcel);
  }
}

template <typename... Arguments>
Receiver::Link& Receiver::addLink(Arguments&&... arguments) {
  Link& link = links_.emplace_back(*this, std::forward<Arguments>(arguments)...);
  link.self = std::prev(links_.end());
  unexamined_.push_back(&link);
  return link;
}

// Only for a link that is in hand: awake or unexamined, and then most likely the last listed.
void Receiver::unlist(Link& link) {
  auto& list = link.place == Place::kAwake ? awake_ : unexamined_;
  list.erase(std::prev(std::find(list.rbegin(), list.rend(), &link).base()));
}

void Receiver::removeLink(Link& link) {
  unlist(link);
  if (current_ == &link) current_ = nullptr;
  links_.erase(link.self);
  if (linkLimitReported_ && links_.size() < linkLimit() / 4) linkLimitReported_ = false;
  reexamine(stalled_);
  reexamine(heldBack_);
}

void Receiver::reexamine(std::vector<Link*>& links) {
  for (Link* link : links) {
    link->place = Place::kUnexamined;
    unexamined_.push_back(link);
  }
  links.clear();
}

void Receiver::wake(Link& link) {
  if (link.place == Place::kAsleep) {
    asleepCount_--;
    link.place = Place::kAwake;
    awake_.push_back(&link);
  }
  wakeParked();
}

Error Receiver::tooManyLinks() {
  return Error(ErrorCode::kLimit,
               "This channel is at its limit of senders: " + std::to_string(linkLimit()) +
                   " in all, and half that descended from any one. The sender that handed out "
                   "another is held back until some close. On Linux, raise `ulimit -n`.");
}

bool Receiver::admitAnnouncement(Link& link) {
  // Links that each announce the next, all backdated, would keep the round from ever ending.
  if (announcementsInARow_ == kMaxLinks) {
    link.reader.head().stamp = roundTime_ + 1;
    return false;
  }
  if (links_.size() == 1) link.family = nullptr;
  const size_t limit = linkLimit();
  if (links_.size() < limit && static_cast<size_t>(link.family.use_count()) < limit / 2) {
    announcementsInARow_++;
    return true;
  }
  setAside(link, heldBack_);
  if (!std::exchange(linkLimitReported_, true)) throw tooManyLinks();
  return false;
}

void Receiver::adoptAnnounced(Link& link) {
  auto handles = link.reader.takeHandles();
  Link& added = addLink(platform::Port::adopt(soleHandle(handles)), link.reader.head().stamp);
  added.family = link.family ? link.family : std::make_shared<char>();
  link.reader.pop();
}

void Receiver::handleFailure(Link& link, const Error& error) {
  if (error.code != ErrorCode::kLimit) cutOff(link, error);
  shortage_ = error;
  setAside(link, stalled_);
  // The first time, the user hears of it and the link keeps its turn. If it is still stuck after
  // that, others go first: one sender must not be able to hold up the rest.
  if (std::exchange(link.stallReported, true)) return;
  roundTime_ = 0;
  throw error;
}

void Receiver::setAside(Link& link, std::vector<Link*>& list) {
  unlist(link);
  link.place = Place::kSetAside;
  list.push_back(&link);
}

void Receiver::cutOff(Link& link, const Error& violation) {
  link.reader.refuse();
  removeLink(link);
  throw Error(ErrorCode::kProtocol, std::string("A sender was cut off: ") + violation.what() + ".");
}

}  // namespace ipc
