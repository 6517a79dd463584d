#include "platform/windows/greeter.h"

#include <algorithm>
#include <iterator>
#include <system_error>

#include "platform/system.h"
#include "platform/windows/pipe.h"
#include "platform/windows/port_handle.h"
#include "platform/windows/security.h"

namespace ipc::platform {
namespace {

constexpr size_t kMaxVisits = MAXIMUM_WAIT_OBJECTS - 1;
constexpr DWORD kDoorBytes = 256;
constexpr DWORD kShortageDelayMs = 50;

[[noreturn]] void refuseName() { throw Error(ErrorCode::kConnect, "the name is already in use"); }

// Null if somebody else has the path.
UniqueHandle tryCreate(const std::wstring& path, DWORD flags, DWORD maxInstances) {
  UniqueHandle pipe = createPipe(path, flags, PIPE_WAIT, maxInstances, kDoorBytes);
  if (pipe) return isOwnedByThisUser(pipe.get()) ? std::move(pipe) : nullptr;
  const DWORD error = GetLastError();
  if (error != ERROR_ACCESS_DENIED && error != ERROR_PIPE_BUSY) fail("CreateNamedPipe", error);
  return nullptr;
}

UniqueHandle tryCreateDoor(const std::wstring& path, DWORD flags = 0) {
  return tryCreate(path, flags | FILE_FLAG_OVERLAPPED, PIPE_UNLIMITED_INSTANCES);
}

// The limit of one instance holds the name even under Wine, which ignores the flag.
UniqueHandle claimName(const std::string& name) {
  UniqueHandle pipe = tryCreate(claimPath(name), FILE_FLAG_FIRST_PIPE_INSTANCE, 1);
  if (!pipe) refuseName();
  return pipe;
}

std::pair<std::wstring, UniqueHandle> createFirstDoor(const std::string& name) {
  for (const std::wstring& path : doorPaths(name)) {
    UniqueHandle pipe = tryCreateDoor(path, FILE_FLAG_FIRST_PIPE_INSTANCE);
    if (pipe) return {path, std::move(pipe)};
    // Clients would stop at a pipe that a stranger serves.
    if (WaitNamedPipeW(path.c_str(), 1)) break;
  }
  refuseName();
}

}  // namespace

Greeter::Greeter(const std::string& name, Admission admission)
    : Watchable(Kind::kListener, claimName(name)), admission_(admission) {
  auto [path, pipe] = createFirstDoor(name);
  path_ = std::move(path);
  visits_.emplace_back(std::move(pipe));
  try {
    thread_ = std::thread(&Greeter::run, this);
  } catch (const std::system_error& error) {
    throw Error(ErrorCode::kLimit,
                "On Windows each open server takes a thread, and this process can start no more. "
                "Close unused servers.",
                "CreateThread", error.code().value());
  }
}

Greeter::~Greeter() {
  SetEvent(stop_.get());
  thread_.join();
}

std::optional<Connection> Greeter::takeClient() {
  const std::lock_guard guard(mutex_);
  if (waiting_.empty()) return std::nullopt;
  Connection client = std::move(waiting_.front());
  waiting_.pop_front();
  return client;
}

Watchable::Status Greeter::status() {
  const std::lock_guard guard(mutex_);
  return {!waiting_.empty(), nullptr};
}

void Greeter::run() noexcept {
  visits_.back().door.startListening();
  while (serveNext()) continue;
  visits_.clear();
}

// Returns false when it is time to stop.
bool Greeter::serveNext() {
  DWORD patienceMs = keepListening() ? INFINITE : kShortageDelayMs;
  const std::optional<uint64_t> deadline =
      visits_.empty() ? std::nullopt : visits_.front().deadline;
  if (deadline) patienceMs = std::min(patienceMs, millisecondsUntil(*deadline));

  // The lowest index wins, so whoever has spoken is served before a newcomer can displace it.
  HANDLE events[1 + kMaxVisits] = {stop_.get()};
  DWORD count = 1;
  for (const Visit& visit : visits_) events[count++] = visit.door.event();
  const DWORD index = WaitForMultipleObjects(count, events, FALSE, patienceMs);
  if (index == WAIT_TIMEOUT) {
    if (deadline && now() >= *deadline) visits_.pop_front();
    return true;
  }
  if (index == 0 || index >= count) return false;

  const auto visit = std::next(visits_.begin(), index - 1);
  if (visit->deadline) {
    visit->door.write(judge(*visit));
    visits_.erase(visit);
  } else {
    visit->deadline = deadlineAfter(kGreetingPatienceMs);
    visit->door.startReading(visit->greeting);
  }
  return true;
}

// There is always room for one more, at the cost of the client that has been silent the longest.
// If that was only slow, it comes again.
bool Greeter::keepListening() noexcept {
  if (!visits_.empty() && !visits_.back().deadline) return true;
  if (visits_.size() == kMaxVisits) visits_.pop_front();
  try {
    UniqueHandle pipe = tryCreateDoor(path_);
    if (!pipe) return false;
    visits_.emplace_back(std::move(pipe)).door.startListening();
    return true;
  } catch (const std::exception&) {
    return false;
  }
}

Verdict Greeter::judge(Visit& visit) noexcept {
  if (visit.door.finish() != sizeof(Greeting) || visit.greeting.magic != Greeting::kMagic) {
    return Verdict::kNotUnderstood;
  }
  try {
    return admit(visit.door.pipe(), visit.greeting);
  } catch (const Error& error) {
    if (error.code == ErrorCode::kUnsupported) return Verdict::kForeign;
    return error.code == ErrorCode::kLimit ? Verdict::kExhausted : Verdict::kNotUnderstood;
  } catch (const std::exception&) {
    return Verdict::kExhausted;
  }
}

Verdict Greeter::admit(HANDLE door, const Greeting& greeting) {
  ULONG pid = 0;
  if (!GetNamedPipeClientProcessId(door, &pid)) fail("GetNamedPipeClientProcessId");
  const std::shared_ptr<Process> client = Process::findByPid(pid);
  if (!client || !hasSameStanding(client->handle())) return Verdict::kForeign;
  if (greeting.admission != admission_) return Verdict::kOtherKind;
  if (taken_) return Verdict::kTaken;
  if (const std::lock_guard guard(mutex_); waiting_.size() >= kMaxWaitingClients) {
    return Verdict::kCrowded;
  }

  UniqueHandle section = client->fetch(greeting.section);
  UniqueHandle pipe = client->fetch(greeting.pipe);
  End end(section.get(), 1);
  // A client that has given up may be using the same values for something else by now. It settles
  // its offer before it closes them, so one that is still open proves that they were the right
  // ones.
  if (end.id() != greeting.endId || end.state().host != thisProcess() || !end.settleOffer()) {
    return Verdict::kNotUnderstood;
  }
  auto* port = new PortHandle(std::move(section), std::move(pipe), std::move(end));
  Connection connection{Port::adopt(Handle(port)), Peer{pid, std::nullopt, std::nullopt}};
  if (!isPortPipe(port->pipe.get())) return Verdict::kNotUnderstood;
  {
    const std::lock_guard guard(mutex_);
    waiting_.push_back(std::move(connection));
  }
  taken_ = admission_ == Admission::kOneClient;
  Ringer().ring(bell_);
  return Verdict::kAdmitted;
}

}  // namespace ipc::platform
