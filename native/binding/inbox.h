#pragma once

#include "binding/mailbox.h"
#include "core/receiver.h"

namespace ipc {

// Fills the mailbox with received messages, and tells their sender which JavaScript has taken.
class Inbox {
 public:
  static constexpr size_t kMessageLimit = Mailbox::kBoxBytes / 2;

  explicit Inbox(Mailbox& mailbox) : mailbox_(mailbox) {}

  // Takes the current message of the receiver that the mailbox names, and perhaps a preview of the
  // next. Returns its length, which must be below kMessageLimit.
  size_t fill(Receiver& receiver);

  // Pops what JavaScript has taken of the preview. Every call that acts begins with this.
  void settle() {
    if (mailbox_.previewTaken != popped_) popTaken();
  }

  bool hasPreview() const { return previewed_ != nullptr; }

  // Comes before a receiver is read, moved or destroyed.
  void endPreview() {
    if (!previewed_) return;
    previewed_->previewPolicy().recordUse(popped_, mailbox_.previewCount - popped_);
    previewed_ = nullptr;
    mailbox_.previewCount = mailbox_.previewTaken = popped_ = 0;
  }

  void settleAndEndPreview() {
    settle();
    endPreview();
  }

 private:
  void popTaken();

  Mailbox& mailbox_;
  Receiver* previewed_ = nullptr;
  uint32_t popped_ = 0;
};

}  // namespace ipc
