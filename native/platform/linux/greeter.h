#pragma once

// Under gVisor, SO_PEERCRED gives each side its own credentials, and a listener cannot be limited
// to one client. Only a packet, stamped by the kernel, tells who sent it. So there a client and the
// server's greeter exchange three before anything else: a challenge, its echo, and a verdict.

#include <atomic>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "platform/listener.h"

namespace ipc::platform {

enum class Verdict : uint32_t { kNone, kAdmitted, kTaken, kCrowded };

// Answers a listening socket's clients, on a thread of its own. Those that it admits wait in a
// port, where they take no descriptor.
class Greeter {
 public:
  Greeter(Handle listener, Admission admission, Trust trust);
  ~Greeter();

  // Readable when a client waits.
  const Handle& lobby() { return lobby_.handle(); }
  // As Listener::accept, but as from the kernel, strangers come too.
  std::optional<Connection> accept();

 private:
  struct Newcomer {
    Handle socket;
    uint64_t challenge;
  };

  void run() noexcept;
  void serve();
  void challengeNext();
  void answer(Newcomer& newcomer);
  Verdict admit(Handle& socket, const Peer& client);

  const Handle listener_;
  const Admission admission_;
  const Trust trust_;
  Port lobby_;
  Port toLobby_;
  // Held from a client's entry into the lobby until its verdict is sent and the copy here closed.
  std::mutex admitting_;
  std::atomic<bool> isStopping_ = false;
  // The thread has these three until it is joined.
  Handle spare_;  // Keeps room for one client when descriptors run out.
  std::deque<Newcomer> newcomers_;
  bool isTaken_ = false;
  std::thread thread_;
};

// The client's side. `connect` connects a socket, and may be called again with another. Throws
// kConnect for an untrusted or silent server.
Verdict meetGreeter(const std::function<void(const Handle&)>& connect, const Trust& trust,
                    Connection& connection);

}  // namespace ipc::platform
