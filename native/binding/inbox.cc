#include "binding/inbox.h"

#include <algorithm>

namespace ipc {

size_t Inbox::fill(Receiver& receiver) {
  const Bytes message = receiver.head().bytes;
  std::copy(message.begin(), message.end(), mailbox_.inbox);
  if (!receiver.previewPolicy().allowsPreview(platform::coarseNow)) {
    receiver.pop();
    return message.size();
  }

  // The next messages are likely to be of the same size.
  const size_t start = RecordHeader::recordBytes(message.size());
  const size_t end = std::min(start * (Mailbox::kMaxPreviewed + 2), Mailbox::kPreviewEnd);
  const auto copy = std::span(mailbox_.inbox).first(std::max(start, end));
  mailbox_.previewCount =
      static_cast<uint32_t>(receiver.popAndPreview(copy, start, mailbox_.previewed));
  mailbox_.previewId = mailbox_.id;
  previewed_ = &receiver;
  return message.size();
}

void Inbox::popTaken() {
  const uint32_t taken = mailbox_.previewTaken;
  previewed_->popPreviewed(std::span(mailbox_.previewed).first(taken).subspan(popped_));
  popped_ = taken;
}

}  // namespace ipc
