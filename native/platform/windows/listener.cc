#include "platform/listener.h"

#include <utility>

#include "platform/system.h"
#include "platform/windows/greeter.h"
#include "platform/windows/pipe.h"
#include "platform/windows/port_handle.h"
#include "platform/windows/security.h"

namespace ipc::platform {
namespace {

// How often a client that finds no free instance asks whether the server is still there.
constexpr DWORD kBusyCheckMs = 50;

[[noreturn]] void refuse(const std::string& why) { throw Error(ErrorCode::kConnect, why); }

constexpr char kForeign[] =
    "the server belongs to another user, or is elevated or sandboxed differently, and Windows "
    "cannot connect those";

[[noreturn]] void throwRefusal(Verdict verdict) {
  const auto limit = [](const std::string& what) {
    return Error(ErrorCode::kLimit, "The server has reached its limit of " + what +
                                        ". Try again once it has accepted or closed some.");
  };
  if (verdict == Verdict::kCrowded) {
    throw limit(std::to_string(kMaxWaitingClients) + " waiting clients");
  }
  if (verdict == Verdict::kExhausted) throw limit("handles or memory for connections");
  if (verdict == Verdict::kForeign) refuse(kForeign);
  if (verdict == Verdict::kOtherKind) refuse("that is another kind of server");
  if (verdict == Verdict::kTaken) refuse("another client came first");
  refuse("the server runs another version of ipc-channel");
}

// False, at once, if the pipe has no instances.
bool awaitInstance(const std::wstring& path, DWORD patienceMs) {
  return WaitNamedPipeW(path.c_str(), patienceMs) || GetLastError() == ERROR_SEM_TIMEOUT;
}

// Null, after a short wait, if there is a server but it has no free instance.
UniqueHandle openDoor(const std::string& name) {
  std::wstring busyPath;
  for (const std::wstring& path : doorPaths(name)) {
    UniqueHandle pipe = openPipe(path, FILE_FLAG_OVERLAPPED);
    if (pipe) return pipe;
    const DWORD error = GetLastError();
    if (error == ERROR_ACCESS_DENIED) refuse(kForeign);
    if (isExhaustion(error)) fail("CreateFile", error);
    if (error == ERROR_PIPE_BUSY) busyPath = path;
  }
  if (!awaitInstance(claimPath(name), 1)) refuse("no server is listening on that name");
  if (busyPath.empty() || !awaitInstance(busyPath, kBusyCheckMs)) Sleep(1);
  return nullptr;
}

// Null if it has exited.
std::shared_ptr<Process> findServer(HANDLE door) {
  ULONG pid = 0;
  if (!GetNamedPipeServerProcessId(door, &pid)) return nullptr;
  try {
    std::shared_ptr<Process> server = Process::findByPid(pid);
    // The pid is that of the pipe's creator, and may be another's by now. The owner cannot lie.
    if (!server || (hasSameStanding(server->handle()) && isOwnedByThisUser(door))) return server;
  } catch (const Error& error) {
    if (error.code != ErrorCode::kUnsupported) throw;
  }
  refuse(kForeign);
}

// Nothing if no answer came: the server has closed, is stopped, or took this client for silent.
std::optional<Connection> greet(UniqueHandle pipe, Admission admission, uint64_t deadline) {
  Verdict verdict = {};
  Door door(std::move(pipe));
  const std::shared_ptr<Process> server = findServer(door.pipe());
  if (!server) return std::nullopt;

  auto [port, serversPipe] = PortHandle::create(server->id());
  End& end = static_cast<PortHandle&>(*port).end;
  door.write(Greeting{.endId = end.peerId(),
                      .section = toValue(port->object.get()),
                      .pipe = toValue(serversPipe.get()),
                      .admission = admission});
  door.startReading(verdict);
  const bool answered = door.finish(millisecondsUntil(deadline)) != 0;
  if (answered && verdict != Verdict::kAdmitted) throwRefusal(verdict);
  // Without an answer, the server may still have taken the offer. If not, it now never will.
  if (end.settleOffer()) return std::nullopt;
  return Connection{Port::adopt(std::move(port)),
                    Peer{pidOf(server->id()), std::nullopt, std::nullopt}};
}

}  // namespace

// Trust cannot be widened here: a peer must be able to open this process, which is to control it.
Listener::Listener(const std::string& name, Admission admission, Trust)
    : handle_(new Greeter(name, admission)) {}

Connection Listener::connect(const std::string& name, Admission admission, const Trust&) {
  const uint64_t deadline = deadlineAfter(kGreetingPatienceMs);
  do {
    UniqueHandle pipe = openDoor(name);
    if (!pipe) continue;
    if (auto connection = greet(std::move(pipe), admission, deadline)) {
      return std::move(*connection);
    }
  } while (now() < deadline);
  refuse("the server did not answer within " + std::to_string(kGreetingPatienceMs / 1000) +
         " s, so its process may be suspended");
}

std::optional<Connection> Listener::accept() {
  return static_cast<Greeter&>(*handle_).takeClient();
}

}  // namespace ipc::platform
