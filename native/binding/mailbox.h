#pragma once

#include <cstdint>

#include "core/message_limits.h"
#include "core/preview.h"

namespace ipc {

// What JavaScript wants of the event loop. Each is 0 or 1. Outside a turn it calls `updateLoop`
// after a change; inside one, that would be a wasted call for each message.
struct LoopWishes {
  uint32_t isInTurn;  // Written by the addon.
  uint32_t hasTasks;
  uint32_t wantsTurn;
  uint32_t keepsAlive;
};

// Memory shared with JavaScript, through which small messages pass without arguments to convert.
// lib/addon.ts lays it out the same way.
struct Mailbox {
  static constexpr size_t kBoxBytes = 64 * kKiB;
  static constexpr size_t kMaxPreviewed = 32;
  static constexpr size_t kPreviewEnd = 16 * kKiB;

  uint32_t id;
  uint32_t manner;
  int32_t length;  // Or a status.
  uint32_t previewId;
  uint32_t previewCount;
  uint32_t previewTaken;  // JavaScript counts this up to previewCount.
  double codec;
  LoopWishes wishes;
  uint32_t plainLength;  // Of a message that is left to be taken; 0 if it has attachments.
  uint8_t padding[12];
  Extent previewed[kMaxPreviewed];  // In the inbox.
  uint8_t outbox[kBoxBytes];
  uint8_t inbox[kBoxBytes];
};

}  // namespace ipc
