#pragma once

#include <node_api.h>

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <variant>
#include <vector>

#include "binding/mapped_memory.h"
#include "binding/plain_socket.h"
#include "core/attachments.h"
#include "core/offer.h"
#include "core/server.h"
#include "platform/system.h"

namespace ipc {

// Owns the native objects of one environment. JavaScript knows them by id, which is never 0 and
// is used again once removed.
class ObjectTable {
 public:
  explicit ObjectTable(napi_env env) : env_(env) {}

  template <typename T>
  uint32_t add(std::unique_ptr<T> object) {
    if (freeIds_.empty()) {
      freeIds_.push_back(static_cast<uint32_t>(slots_.size()));
      slots_.emplace_back();
    }
    const uint32_t id = freeIds_.back();
    freeIds_.pop_back();
    slots_[id] = std::move(object);
    tellCollector(weightOf(id));
    return id;
  }

  template <typename T>
  T* find(uint32_t id) {
    auto* slot = id < slots_.size() ? std::get_if<std::unique_ptr<T>>(&slots_[id]) : nullptr;
    return slot ? slot->get() : nullptr;
  }

  template <typename T>
  T& get(uint32_t id) {
    if (T* object = find<T>(id)) return *object;
    throw std::invalid_argument("The ipc-channel addon was given an id of the wrong kind.");
  }

  template <typename T, typename Visit>
  void forEach(Visit visit) {
    for (uint32_t id = 0; id < slots_.size(); id++) {
      if (T* object = find<T>(id)) visit(*object);
    }
  }

  void remove(uint32_t id) {
    if (id >= slots_.size() || slots_[id].index() == 0) return;
    tellCollector(-weightOf(id));
    slots_[id] = {};
    freeIds_.push_back(id);
  }

 private:
  // V8 sees only a tiny wrapper, and would let dropped objects use up every handle or all memory
  // before it collected them. It does collect for each 64 MiB that an addon says it holds.
  int64_t weightOf(uint32_t id) {
    const MappedMemory* mapped = find<MappedMemory>(id);
    const size_t bytes = mapped ? mapped->memory.region.size() : 0;
    return static_cast<int64_t>(std::clamp(bytes, handleWeight_, 16 * kMiB));
  }

  void tellCollector(int64_t change) {
    int64_t total;
    napi_adjust_external_memory(env_, change, &total);
  }

  using Slot = std::variant<std::monostate, std::unique_ptr<Sender>, std::unique_ptr<Receiver>,
                            std::unique_ptr<Server>, std::unique_ptr<MappedMemory>,
                            std::unique_ptr<platform::File>, std::unique_ptr<Offer>,
                            std::unique_ptr<Lifeline>, std::unique_ptr<PlainSocket>>;

  const napi_env env_;
  // A collection for each eighth of the handle limit, or each 2,048 objects.
  const size_t handleWeight_ =
      64 * kMiB / std::clamp<size_t>(platform::handleLimit() / 8, 16, 2048);
  std::vector<Slot> slots_ = std::vector<Slot>(1);
  std::vector<uint32_t> freeIds_;
};

}  // namespace ipc
