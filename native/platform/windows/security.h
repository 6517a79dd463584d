#pragma once

#include <string>

#include "platform/windows/win32.h"

namespace ipc::platform {

// The kernel's name for one of this library's objects, in this Windows session.
std::wstring objectName(const char* kind, const std::string& name);

// The same for a pipe.
std::wstring pipePath(const char* kind, const std::string& name);

// Makes a new object this user's, and closes it to all others and to lower integrity levels.
SECURITY_ATTRIBUTES* thisUserOnly();

// Keeps every handle to a new section, even its owner's, from gaining more than read access.
SECURITY_ATTRIBUTES* neverWritableAgain();

// Anyone can create an object under a free name, but cannot make another user its owner.
bool isOwnedByThisUser(HANDLE object);

// Whether `process` has this one's user and integrity level, so that each can open the other.
bool hasSameStanding(HANDLE process);

}  // namespace ipc::platform
