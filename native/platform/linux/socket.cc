#include "platform/socket.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <system_error>

#include "platform/linux/descriptor.h"
#include "platform/linux/gvisor.h"
#include "platform/linux/packets.h"
#include "platform/linux/socket_transfer.h"
#include "platform/linux/unix_socket.h"

namespace ipc::platform {
namespace {

iovec toPart(Sockets::ConstBytes bytes) {
  return {const_cast<uint8_t*>(bytes.data()), bytes.size()};
}

bool holdsNoBytes(const Handle& socket) {
  int queued = 0;
  return ioctl(socket->fd, FIONREAD, &queued) < 0 || queued == 0;
}

bool isWritable(const Handle& file) { return (fcntl(file->fd, F_GETFL) & O_ACCMODE) == O_RDWR; }

size_t sizeOf(const Handle& file) {
  struct stat status;
  if (fstat(file->fd, &status) < 0) throwSystemError("fstat");
  return static_cast<size_t>(status.st_size);
}

// Where the next data or hole begins, from `offset` on, up to `size`.
size_t seek(const Handle& file, size_t offset, int whence, size_t size) {
  const off_t found = lseek(file->fd, static_cast<off_t>(offset), whence);
  if (found >= 0) return std::clamp(static_cast<size_t>(found), offset, size);
  return whence == SEEK_DATA && errno != ENXIO ? offset : size;
}

// Holes are skipped: they cost the peer nothing, and would cost this process memory.
Region copyFile(const Handle& file, size_t size) {
  Region region = Region::create(size);
  Mapping mapping = region.map();
  bool isWhole = true;
  for (size_t at = 0; isWhole && (at = seek(file, at, SEEK_DATA, size)) < size;) {
    const size_t length = std::max<size_t>(seek(file, at, SEEK_HOLE, size) - at, 1);
    mapping.prefault(at, length);
    const ssize_t count = retryInterrupted(
        [&] { return pread(file->fd, mapping.data() + at, length, static_cast<off_t>(at)); });
    isWhole = count > 0;
    at += count;
  }
  if (isWhole && sizeOf(file) >= size) return region;
  throw Error(ErrorCode::kProtocol, "its region shrank or cannot be read");
}

class LinuxSockets final : public Sockets {
 public:
  std::pair<Handle, Handle> createPair() override {
    auto [first, second] = Port::createPair();
    return {std::move(first.handle()), std::move(second.handle())};
  }

  size_t bufferBytes() override {
    static const size_t bytes = [] {
      int value = 0;
      socklen_t size = sizeof value;
      getsockopt(createSocket()->fd, SOL_SOCKET, SO_SNDBUF, &value, &size);
      return value;
    }();
    return bytes;
  }

  std::pair<Handle, std::string> listen(const std::string& folder) override {
    Handle listener = createSocket();
    const std::string directory = "/ipc-channel-XXXXXX", file = "/socket";
    std::string path = (fitsSocketAddress(folder + directory + file) ? folder : "/tmp") + directory;
    if (!mkdtemp(path.data())) throwSystemError("mkdtemp");
    path += file;
    try {
      if (const int number = bindSocket(listener, path)) throwSystemError("bind", number);
      // With no backlog one client can connect, and a second cannot send what would be lost.
      startListening(listener, 0);
    } catch (const Error&) {
      removePath(path);
      throw;
    }
    return {std::move(listener), path};
  }

  void removePath(const std::string& path) noexcept override {
    unlink(path.c_str());
    rmdir(path.substr(0, path.rfind('/')).c_str());
  }

  Handle accept(Handle& listener) override { return acceptSocket(listener); }

  Handle connect(const std::string& path) override {
    Handle socket = createSocket();
    const int number = path.find('\0') == path.npos ? connectSocket(socket, path) : ENOENT;
    if (number != 0) {
      const std::string reason = number == ENOENT || number == EAGAIN
                                     ? "no one-shot server is there, or it has its client"
                                     : std::generic_category().message(number);
      const std::string name = path.c_str();
      throw Error(ErrorCode::kConnect, "Cannot connect to '" + name + "': " + reason + ".",
                  "connect", number);
    }
    // Whoever is given this socket expects it to block.
    if (fcntl(socket->fd, F_SETFL, 0) < 0) throwSystemError("fcntl");
    return socket;
  }

  SendStatus send(Handle& socket, ConstBytes header, ConstBytes payload,
                  std::span<Handle* const> handles) override {
    const iovec parts[] = {toPart(header), toPart(payload)};
    socket->awaitsRoom = true;
    return sendPacket(socket->fd, parts, handles);
  }

  Transfer startTransfer(Handle& channel, ConstBytes bytes) override {
    return startSocketTransfer(channel, bytes);
  }

  Preview peek(Handle& socket, std::span<uint8_t> start) override {
    Peeked packet = peekPacket(socket->fd, start);
    // An empty packet reads as the end does.
    if (packet.status == ReceiveStatus::kPeerClosed) {
      if (hasHungUp(socket) && holdsNoBytes(socket)) return {ReceiveStatus::kPeerClosed};
      packet = peekPacket(socket->fd, start);
    }
    if (packet.status == ReceiveStatus::kPeerClosed) {
      return {receive(socket, start, {}) ? ReceiveStatus::kReceived : ReceiveStatus::kEmpty};
    }
    Preview preview{packet.status, packet.size};
    for (Handle& handle : packet.handles) {
      // A socket can be set to deliver an error number in place of a refused descriptor.
      if (handle->fd < 0) continue;
      (isPacketSocket(handle->fd) ? preview.sockets : preview.files).push_back(std::move(handle));
    }
    return preview;
  }

  std::optional<size_t> read(Handle& socket, std::span<uint8_t> header,
                             std::span<uint8_t> payload) override {
    const auto size = receive(socket, header, payload);
    // A last packet and a close can both come between the kernel's looks at queue and peer.
    return size == 0u ? receive(socket, header, payload).value_or(0) : size;
  }

  bool hasHungUp(Handle& socket) override {
    // gVisor reports no hang-up. But it has no empty packets, so there only the end reads as one.
    if (isGvisor()) return awaitReadable(socket, 0) && holdsNoBytes(socket);
    pollfd request{socket->fd, POLLRDHUP, 0};
    return retryInterrupted([&] { return ::poll(&request, 1, 0); }) > 0;
  }

  void shutDown(Handle& socket) override { shutdown(socket->fd, SHUT_RDWR); }

  Region openRegion(Handle& file, size_t maxCopiedBytes) override {
    // Only memory has seals to ask for. To read a pipe or a device could block.
    if (fcntl(file->fd, F_GET_SEALS) < 0) {
      throw Error(ErrorCode::kProtocol, "its region is not shared memory");
    }
    const size_t size = sizeOf(file);
    if (size == 0) throw Error(ErrorCode::kProtocol, "its region has shrunk to nothing");
    if (isWritable(file)) {
      Handle copy = duplicate(file->fd);
      try {
        return Region::adopt(std::move(copy), size, false);
      } catch (const Error& error) {
        if (error.code != ErrorCode::kProtocol) throw;
      }
    }
    return size <= maxCopiedBytes ? copyFile(file, size) : Region();
  }

  bool isWholeFile(Region& region) override {
    return isWritable(region.handle()) && sizeOf(region.handle()) == region.size();
  }

 private:
  static std::optional<size_t> receive(Handle& socket, std::span<uint8_t> header,
                                       std::span<uint8_t> payload) {
    uint8_t excess[1] = {};
    const iovec parts[] = {toPart(header), toPart(payload), toPart(excess)};
    const ssize_t size = takePacket(socket->fd, parts);
    if (size >= 0) return size;
    if (errno == EAGAIN) return std::nullopt;
    if (errno == ENOTCONN) return 0;
    throwSystemError("recvmsg");
  }
};

}  // namespace

Sockets& Sockets::get() {
  static LinuxSockets sockets;
  return sockets;
}

}  // namespace ipc::platform
