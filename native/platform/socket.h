#pragma once

#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "platform/error.h"
#include "platform/port.h"
#include "platform/region.h"

namespace ipc::platform {

// Plain Unix packet sockets, for peers that speak another wire than ours. A poller can watch any
// of them. No call waits for the peer, and none sets a flag that the peer would share.
class Sockets {
 public:
  using ConstBytes = std::span<const uint8_t>;

  struct Preview {
    ReceiveStatus status;
    size_t size = 0;
    std::vector<Handle> sockets = {};
    std::vector<Handle> files = {};
  };

  struct Transfer {
    Handle reading;
    // Reads as closed once all is written, or gives a packet if the reader left first.
    // Null if all is written already.
    Handle receipt;
  };

  // Throws kUnsupported on a back end that has none.
  static Sockets& get();

  virtual std::pair<Handle, Handle> createPair() = 0;
  // The size of a new socket's buffer, which bounds a packet.
  virtual size_t bufferBytes() = 0;

  // Listens at a new path, in a new directory in `folder` that only this user can enter.
  virtual std::pair<Handle, std::string> listen(const std::string& folder) = 0;
  virtual void removePath(const std::string& path) noexcept = 0;
  // Null if no client waits.
  virtual Handle accept(Handle& listener) = 0;
  // `path` is absolute. Throws kConnect if nothing listens there.
  virtual Handle connect(const std::string& path) = 0;

  // From kFull on, a poller reports this socket when it has room.
  virtual SendStatus send(Handle& socket, ConstBytes header, ConstBytes payload,
                          std::span<Handle* const> handles) = 0;
  // Writes `bytes` to a new socket, in a thread if they do not fit. That goes on, and keeps
  // `channel` open, until all is written or the reading end is closed.
  virtual Transfer startTransfer(Handle& channel, ConstBytes bytes) = 0;

  // Copies the first bytes and the handles of the next packet, which stays unless it is empty.
  virtual Preview peek(Handle& socket, std::span<uint8_t> start) = 0;
  // Takes a packet without its handles, and gives its size: 0 at the end, and nothing if there
  // is none yet. One that does not fit is cut, and counts as one byte more than the room.
  virtual std::optional<size_t> read(Handle& socket, std::span<uint8_t> header,
                                     std::span<uint8_t> payload) = 0;
  // Whether every holder of the other end has closed it. While packets are left, it may
  // not know.
  virtual bool hasHungUp(Handle& socket) = 0;
  // Fails the other end's sends, even those that have begun, whoever else holds this end.
  virtual void shutDown(Handle& socket) = 0;

  // A peer's memory file as a region: itself if it is sealed, and otherwise a copy, since to touch
  // a mapping of a file that has shrunk is fatal. Empty if that would copy over `maxCopiedBytes`.
  // Throws kProtocol for any other file.
  virtual Region openRegion(Handle& file, size_t maxCopiedBytes) = 0;
  // Whether a peer that maps the region's whole file for writing gets exactly the region.
  virtual bool isWholeFile(Region& region) = 0;

 protected:
  ~Sockets() = default;

  [[noreturn]] static void throwUnsupported() {
    throw Error(ErrorCode::kUnsupported,
                "ipc-channel/rust needs Linux, and the addon's Linux back end.");
  }
};

}  // namespace ipc::platform
