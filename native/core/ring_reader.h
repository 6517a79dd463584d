#pragma once

#include <algorithm>

#include "core/cpu_hints.h"
#include "core/parcel.h"
#include "core/wire.h"
#include "platform/region.h"

namespace ipc {

// The reading side of a link's ring. All that the writer can touch is checked against sizes and
// positions kept here. It keeps its regions, so that it can move to another process.
class RingReader {
 public:
  RingReader() = default;
  RingReader(const RingReader&) = delete;
  ~RingReader() { detach(); }

  bool exists() const { return static_cast<bool>(home_); }
  void open(platform::Handle home);

  // Maps what is not mapped yet, which the methods below need. It can be retried after kLimit.
  void attach() {
    if (!data_) map();
  }
  void detach() noexcept;

  LinkControl& control() const { return *reinterpret_cast<LinkControl*>(homeMapping_.data()); }

  // Whether a record is known to be there, from the last refresh().
  bool hasRecord() const { return position_ < written_; }
  bool refresh();
  // Looks at the writer's cursor, and checks nothing.
  bool mayHaveRecord() const {
    if (!data_) return exists();
    return control().written.load(std::memory_order_relaxed) != position_;
  }

  RecordHeader header() const {
    const RecordHeader header = RecordHeader::load(data_ + offset_);
    const uint64_t bytes = RecordHeader::recordBytes(header.length);
    const uint64_t room = capacity_ - offset_ - (header.endsLap() ? 0 : RecordHeader::kBytes);
    if (bytes > written_ - position_ || bytes > room) {
      violation("it wrote a record that overruns its ring");
    }
    return header;
  }
  const uint8_t* body() const { return data_ + offset_ + RecordHeader::kBytes; }
  // What is known to be published, from the record at hand to where the lap must end.
  Bytes published() const {
    const size_t room = capacity_ - offset_ - RecordHeader::kBytes;
    return {data_ + offset_, std::min<uint64_t>(written_ - position_, room)};
  }

  // Passes whole records that have been checked, `bytes` in all.
  void skip(size_t bytes) {
    offset_ += bytes;
    release(bytes);
    // Only what is published: the writer would have to take any other line back.
    if (std::min<uint64_t>(written_ - position_, capacity_ - offset_) > 4 * kCacheLine) {
      prefetchToRead(data_ + offset_ + 2 * kCacheLine);
      prefetchToRead(data_ + offset_ + 3 * kCacheLine);
    }
  }
  // Each of these three passes the record at hand.
  void wrap();
  void enterSegment(platform::Handle region, uint64_t size);
  void enterHome();

  // Asks for a doorbell. refresh() afterwards.
  void fallAsleep() { control().readerAsleep.store(1); }
  void declareAlone() { control().aloneAt.store(position_ + 1, std::memory_order_relaxed); }
  bool isAsleep() const { return control().readerAsleep.load() != 0; }

  void save(ParcelWriter& parcel);
  void load(ParcelReader& parcel);

 private:
  void map();
  void countLap();
  void enter(platform::Region segment);
  void release(size_t bytes) {
    position_ += bytes;
    control().read.store(position_, std::memory_order_release);
  }

  platform::Region home_;
  platform::Region segment_;
  platform::Mapping homeMapping_;
  platform::Mapping segmentMapping_;
  const uint8_t* data_ = nullptr;  // Null until attach().
  size_t capacity_ = kHomeRingBytes;
  size_t offset_ = 0;  // Aligned, and a header there lies inside capacity_.
  uint64_t position_ = 0;
  uint64_t written_ = 0;
  unsigned lapsSinceRefresh_ = 0;
};

}  // namespace ipc
