#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "platform/handle.h"
#include "platform/port.h"

namespace ipc::platform {

// Who is at the other end, as the kernel tells it.
struct Peer {
  uint32_t pid = 0;
  std::optional<uint32_t> uid;
  std::optional<uint32_t> gid;
};

// The users to deal with besides this process's own. A system without uids heeds only `anyUser`.
struct Trust {
  bool anyUser = false;
  std::vector<uint32_t> uids;
};

struct Connection {
  Port port;
  Peer peer;
};

enum class Admission { kOneClient, kManyClients };

// A name that other processes can connect to. Names match [A-Za-z0-9._-]{1,90}, are
// case-sensitive, and are free again once the listener is destroyed or its process has died.
// On Linux alone, the name of a kManyClients listener may also be an absolute path.
class Listener {
 public:
  // Throws kConnect if the name is in use.
  Listener(const std::string& name, Admission admission, Trust trust);

  // Succeeds without the listener's thread doing anything, and the port works at once: what is
  // sent before accept() arrives even if this process dies first. At least 1,000 clients can be
  // waiting for accept(), or on Linux net.core.somaxconn; more may get kLimit.
  //
  // Throws kConnect if nobody listens, if the listener's user is not trusted, or if it admits one
  // client and another came first, however close the race.
  static Connection connect(const std::string& name, Admission admission, const Trust& trust);

  // The next client, if one waits. Untrusted users' clients are dropped unseen. Throws kLimit,
  // leaving the client waiting, when handles run out. A kOneClient listener is not asked again
  // once it has given its client. If a stranger has used up its one place, it may throw kConnect,
  // and is then of no more use.
  std::optional<Connection> accept();

  // For a Watch, and never sent. Destroying it disconnects the clients still waiting.
  Handle& handle() { return handle_; }

 private:
  Handle handle_;
};

}  // namespace ipc::platform
