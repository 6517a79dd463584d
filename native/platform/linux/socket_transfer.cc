// A reader that has the start of a message blocks until it has the rest, and takes an early end
// for the end of the channel. So the rest is written by a thread that needs no event loop, and
// outlives the worker that started it.

#include "platform/linux/socket_transfer.h"

#include <dlfcn.h>
#include <sys/socket.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdlib>
#include <mutex>
#include <system_error>
#include <thread>

#include "platform/linux/descriptor.h"

namespace ipc::platform {
namespace {

using namespace std::chrono_literals;
using ConstBytes = Sockets::ConstBytes;

// The kernel builds a packet of this size from single pages.
constexpr size_t kTransferPacketBytes = 64 * 1024;
// What fits needs no thread. net.core.wmem_max may allow less.
constexpr int kTransferBufferBytes = 1024 * 1024;
constexpr auto kPatienceAtExit = 2s;

// Of the whole process, because it is the process's exit that would cut a transfer short.
std::atomic<size_t> runningTransfers = 0;
std::atomic<uint64_t> packetsWritten = 0;

void finishTransfersAtExit() {
  auto lastProgress = std::chrono::steady_clock::now();
  for (uint64_t seen = packetsWritten; runningTransfers > 0; std::this_thread::sleep_for(1ms)) {
    const auto now = std::chrono::steady_clock::now();
    if (std::exchange(seen, packetsWritten) != packetsWritten) lastProgress = now;
    if (now - lastProgress > kPatienceAtExit) return;
  }
}

void prepareForThreads() {
  // Node unloads an addon with the last worker that uses it.
  Dl_info library;
  if (dladdr(&runningTransfers, &library)) {
    dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  }
  std::atexit(finishTransfersAtExit);
}

// Gives what is left when a packet fails, with errno set.
ConstBytes writePackets(const Handle& socket, ConstBytes bytes, int flags) {
  // Readers have room for a little less than a new socket's buffer.
  const size_t packetBytes = std::min(kTransferPacketBytes, Sockets::get().bufferBytes() / 2);
  while (!bytes.empty()) {
    const size_t size = std::min(bytes.size(), packetBytes);
    const auto call = [&] { return send(socket->fd, bytes.data(), size, flags | MSG_NOSIGNAL); };
    if (retryInterrupted(call) < 0) break;
    bytes = bytes.subspan(size);
    packetsWritten++;
  }
  return bytes;
}

class TransferJob {
 public:
  TransferJob(const Handle& channel, Handle writing, Handle receipt, ConstBytes bytes)
      : receipt_(std::move(receipt)),
        channel_(duplicate(channel->fd)),
        writing_(std::move(writing)),
        bytes_(bytes.begin(), bytes.end()) {
    runningTransfers++;
  }
  ~TransferJob() { runningTransfers--; }

  void run() {
    ConstBytes rest = bytes_;
    while (!(rest = writePackets(writing_, rest, 0)).empty()) {
      if (errno != ENOBUFS && errno != ENOMEM) {
        send(receipt_->fd, "!", 1, MSG_NOSIGNAL);
        return;
      }
      std::this_thread::sleep_for(10ms);
    }
  }

 private:
  Handle receipt_;  // Closed last, so that whoever waits for it finds the others closed.
  Handle channel_;
  Handle writing_;
  const std::vector<uint8_t> bytes_;
};

}  // namespace

Sockets::Transfer startSocketTransfer(Handle& channel, ConstBytes bytes) {
  auto [writing, reading] = Sockets::get().createPair();
  setsockopt(writing->fd, SOL_SOCKET, SO_SNDBUF, &kTransferBufferBytes, sizeof(int));
  const ConstBytes rest = writePackets(writing, bytes, MSG_DONTWAIT);
  if (rest.empty()) return {std::move(reading), nullptr};

  static std::once_flag prepared;
  std::call_once(prepared, prepareForThreads);
  auto [signing, receipt] = Sockets::get().createPair();
  auto job = std::make_unique<TransferJob>(channel, std::move(writing), std::move(signing), rest);
  try {
    std::thread([job = std::move(job)] { job->run(); }).detach();
  } catch (const std::system_error& error) {
    throw Error(ErrorCode::kLimit,
                "A large message needs a thread, and this process is at its limit of threads. "
                "Raise `ulimit -u`.",
                "pthread_create", error.code().value());
  }
  return {std::move(reading), std::move(receipt)};
}

}  // namespace ipc::platform
