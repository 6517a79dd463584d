// What a server's pipe makes of clients that lie, stay silent or give up, and they of it.
#include <algorithm>
#include <cstring>
#include <future>
#include <tuple>

#include "platform/windows/door.h"
#include "platform/windows/pipe.h"
#include "platform/windows/security.h"
#include "support.h"

using namespace conformance;

REPLACEABLE(CreateNamedPipeW);
REPLACEABLE(GetNamedPipeServerProcessId);
REPLACEABLE(GetSecurityDescriptorOwner);
REPLACEABLE(GetTokenInformation);

namespace {

constexpr int kMoreThanAServerKeeps = 100;

// Opens the server's pipe, and says nothing.
UniqueHandle knock(const std::string& name) {
  for (;; std::this_thread::yield()) {
    if (UniqueHandle pipe = openPipe(doorPaths(name)[0], 0)) return pipe;
  }
}

void awaitHangUp(HANDLE pipe) {
  uint8_t byte;
  CHECK(readMessage(pipe, {&byte, 1}) == 0);
}

// A client that makes its own greeting.
struct Caller {
  explicit Caller(ProcessId server) {
    std::tie(port, serversPipe) = PortHandle::create(server);
    greeting = {.endId = end().peerId(),
                .section = toValue(port->object.get()),
                .pipe = toValue(serversPipe.get()),
                .admission = kOne};
  }

  End& end() { return static_cast<PortHandle&>(*port).end; }

  Verdict greet(const std::string& name, size_t bytes = sizeof(Greeting)) {
    const UniqueHandle pipe = knock(name);
    Bytes message(bytes);
    std::memcpy(message.data(), &greeting, std::min(bytes, sizeof greeting));
    writeMessage(pipe.get(), message);
    uint8_t verdict;
    CHECK(readMessage(pipe.get(), {&verdict, 1}) == 1);
    return static_cast<Verdict>(verdict);
  }

  Handle port;
  UniqueHandle serversPipe;
  Greeting greeting;
};

void makeAnothers(PSID sid) { ++*GetSidSubAuthority(sid, *GetSidSubAuthorityCount(sid) - 1); }

// Wine ignores the flag that asks for this.
CreateNamedPipeWStandIn refusingFirstInstanceOf(const std::wstring& taken) {
  return CreateNamedPipeWStandIn([taken](auto real, auto path, DWORD flags, auto... rest) {
    if (path != taken) return real(path, flags, rest...);
    SetLastError(flags & FILE_FLAG_FIRST_PIPE_INSTANCE ? ERROR_ACCESS_DENIED : ERROR_INVALID_FLAGS);
    return INVALID_HANDLE_VALUE;
  });
}

void setSuspended(uint32_t pid, bool suspended) {
  const UniqueHandle process(OpenProcess(PROCESS_SUSPEND_RESUME, FALSE, pid));
  const char* name = suspended ? "NtSuspendProcess" : "NtResumeProcess";
  CHECK(findFunction<LONG NTAPI(HANDLE)>(GetModuleHandleW(L"ntdll.dll"), name)(process.get()) == 0);
}

}  // namespace

ROLE(poseAsTheServersOwnProcess) {
  const std::string name = textOf(awaitPacket(parent));
  const ProcessId server = endOf(parent).state(End::kPeers).host;
  Caller caller(server);
  caller.end().state().host = server;
  CHECK(caller.greet(name) == Verdict::kAdmitted);
}

CASE(falsePidIsNotBelieved) {
  Child child("poseAsTheServersOwnProcess");
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  sendText(child.port, name);
  child.awaitExit();
  Connection served = awaitClient(listener);
  CHECK(pidOf(endOf(served.port).state(End::kPeers).host) == host::processId());
  CHECK(served.peer.pid == child.pid);
}

CASE(badGreetingIsRefusedAndUsesUpNothing) {
  const UniqueHandle event = createEvent();
  const UniqueHandle waitingPipe = createPipe(pipePath("test", uniqueName()), 0, PIPE_WAIT, 1, 0);
  Region region = Region::create(1);
  const std::function<void(Caller&)> mistakes[] = {
      [](Caller& caller) { caller.greeting.magic++; },
      [](Caller& caller) { caller.greeting.endId += 2; },
      [](Caller& caller) { caller.greeting.section = 0x7ffffc; },
      [&](Caller& caller) { caller.greeting.section = toValue(event.get()); },
      [&](Caller& caller) { caller.greeting.section = toValue(region.handle()->object.get()); },
      [&](Caller& caller) { caller.greeting.pipe = toValue(event.get()); },
      [&](Caller& caller) { caller.greeting.pipe = toValue(waitingPipe.get()); },
      [](Caller& caller) { caller.end().state(End::kPeers).host = kNobody; },
      [](Caller& caller) { caller.end().settleOffer(); },
  };
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  for (const auto& mistake : mistakes) {
    Caller caller(thisProcess());
    mistake(caller);
    CHECK(caller.greet(name) == Verdict::kNotUnderstood);
  }
  for (const size_t bytes : {sizeof(Greeting) - 1, sizeof(Greeting) + 1}) {
    CHECK(Caller(thisProcess()).greet(name, bytes) == Verdict::kNotUnderstood);
  }
  CHECK(!listener.accept());
  CHECK(Caller(thisProcess()).greet(name) == Verdict::kAdmitted);
}

ROLE(serveAndBeRefused) {
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  sendText(parent, name);
  CHECK_THROWS(kConnect, Listener::connect(textOf(awaitPacket(parent)), kOne, {}));
  CHECK(!listener.accept());
}

// Wine has one user and one level, so the answers about the other side's are changed.
CASE(eachSideRefusesAnotherUserOrIntegrityLevel) {
  for (const TOKEN_INFORMATION_CLASS differing : {TokenUser, TokenIntegrityLevel}) {
    Child child("serveAndBeRefused");
    const GetTokenInformationStandIn stranger(
        [&](auto real, HANDLE token, auto which, void* answer, auto... rest) {
          const BOOL known = real(token, which, answer, rest...);
          if (which == differing) makeAnothers(static_cast<SID_AND_ATTRIBUTES*>(answer)->Sid);
          return known;
        });
    const std::string name = uniqueName();
    Listener listener(name, kOne, {.anyUser = true, .uids = {}});
    CHECK_THROWS(kConnect, Listener::connect(textOf(awaitPacket(child.port)), kOne, {}));
    sendText(child.port, name);
    child.awaitExit();
    CHECK(!listener.accept());
  }
}

CASE(pipeThatAnotherUserOwnsIsNeitherCalledNorServed) {
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  const GetSecurityDescriptorOwnerStandIn stranger(
      [](auto real, auto from, PSID* owner, auto rest) {
        const BOOL known = real(from, owner, rest);
        makeAnothers(*owner);
        return known;
      });
  CHECK_THROWS(kConnect, Listener::connect(name, kOne, {}));
  CHECK_THROWS(kConnect, Listener(uniqueName(), kOne, {}));
  CHECK(!listener.accept());
}

CASE(silentClientsDelayNobody) {
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  std::vector<UniqueHandle> silent(kMoreThanAServerKeeps);
  for (UniqueHandle& pipe : silent) pipe = knock(name);
  Connection client = Listener::connect(name, kOne, {});
  // The last of them is still being waited for.
  CHECK(PeekNamedPipe(silent.back().get(), nullptr, 0, nullptr, nullptr, nullptr));
  CHECK(!PeekNamedPipe(silent.front().get(), nullptr, 0, nullptr, nullptr, nullptr));
  Connection served = awaitClient(listener);
  checkConnected(client.port, served.port);
}

CASE(slowClientThatWasTakenForSilentComesAgain) {
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  std::vector<UniqueHandle> silent;
  const GetNamedPipeServerProcessIdStandIn delay([&](auto real, HANDLE pipe, ULONG* pid) {
    const BOOL known = real(pipe, pid);
    while (silent.size() < kMoreThanAServerKeeps) silent.push_back(knock(name));
    return known;
  });
  Connection client = Listener::connect(name, kOne, {});
  Connection served = awaitClient(listener);
  checkConnected(client.port, served.port);
}

CASE(silentClientDoesNotKeepAName) {
  const std::string name = uniqueName();
  Listener first(name, kMany, {});
  const UniqueHandle silent = knock(name);
  first.handle().reset();
  try {
    Listener::connect(name, kMany, {});
    CHECK(false);
  } catch (const ipc::Error& error) {
    CHECK(std::string(error.what()).starts_with("no server is listening"));
  }
  const auto asOnWindows = refusingFirstInstanceOf(doorPaths(name)[0]);
  Listener second(name, kMany, {});
  Listener::connect(name, kMany, {});
  awaitClient(second);
}

CASE(nameWhosePipeAnotherProgramServesIsInUse) {
  const std::string name = uniqueName();
  const std::wstring path = doorPaths(name)[0];
  const UniqueHandle other = createPipe(path, 0, PIPE_WAIT, PIPE_UNLIMITED_INSTANCES, 0);
  const auto asOnWindows = refusingFirstInstanceOf(path);
  CHECK_THROWS(kConnect, Listener(name, kMany, {}));
}

ROLE(serveOneClient) {
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  sendText(parent, name);
  Connection served = awaitClient(listener);
  CHECK(textOf(awaitPacket(served.port)) == "second try");
}

// One case for both limits, since each takes 10 s.
CASE(suspendedServerAndSilentClientAreGivenUpOn) {
  Child child("serveOneClient");
  const std::string suspended = textOf(awaitPacket(child.port));
  const std::string name = uniqueName();
  const Listener listener(name, kOne, {});
  const UniqueHandle silent = knock(name);

  setSuspended(child.pid, true);
  const uint64_t limit = deadlineAfter(kGreetingPatienceMs);
  // One of them gets an instance, and the other finds none.
  const auto callInVain = [&] {
    CHECK_THROWS(kConnect, Listener::connect(suspended, kOne, {}));
    CHECK(now() >= limit);
  };
  auto other = std::async(std::launch::async, callInVain);
  callInVain();
  other.get();
  awaitHangUp(silent.get());

  // The server now reads the greeting of a client that is gone.
  setSuspended(child.pid, false);
  Connection client = Listener::connect(suspended, kOne, {});
  sendText(client.port, "second try");
  child.awaitExit();
}
