#pragma once

// What listeners and their clients do alike, whatever the kind of name.

#include <string>

#include "platform/linux/descriptor.h"

namespace ipc::platform {

inline bool isPath(const std::string& name) { return name.starts_with('/'); }
bool fitsSocketAddress(const std::string& path);
// A short path to what `handle` has open.
std::string procPath(const Handle& handle);

Handle createSocket();

// These two give 0 or an errno. Only connectSocket takes a path of any length.
int bindSocket(const Handle& socket, const std::string& name);
int connectSocket(const Handle& socket, const std::string& name);

void startListening(const Handle& socket, int backlog);
// The next client's socket, or null.
Handle acceptSocket(const Handle& listener);

// Whether a read or an accept would not wait.
bool awaitReadable(const Handle& socket, int timeoutMs);

bool trusts(const Trust& trust, const Peer& peer);
// Throws kConnect unless the server is trusted.
void checkServer(const Trust& trust, const Peer& server);

// Throws `number` as kLimit if something ran out, and otherwise as kConnect, in plain words.
[[noreturn]] void throwRefusal(const char* syscall, int number = errno);

}  // namespace ipc::platform
