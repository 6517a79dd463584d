// Servers and ports are named pipes, as any program can see, and are closed to strangers.
#include "platform/windows/pipe.h"
#include "platform/windows/security.h"
#include "support.h"

using namespace conformance;

REPLACEABLE(CreateNamedPipeW);
REPLACEABLE(GetFileType);

namespace {

std::wstring nameOf(HANDLE pipe) {
  CHECK(GetFileType(pipe) == FILE_TYPE_PIPE);
  DWORD words[256];
  CHECK(GetFileInformationByHandleEx(pipe, FileNameInfo, words, sizeof words));
  const auto* info = reinterpret_cast<const FILE_NAME_INFO*>(words);
  return {info->FileName, info->FileNameLength / sizeof(wchar_t)};
}

bool isInOwnToken(PSID sid, TOKEN_INFORMATION_CLASS which) {
  HANDLE opened = nullptr;
  CHECK(OpenProcessToken(GetCurrentProcess(), TOKEN_QUERY, &opened));
  const UniqueHandle token(opened);
  SID_AND_ATTRIBUTES answer[16];
  DWORD size = 0;
  CHECK(GetTokenInformation(token.get(), which, answer, sizeof answer, &size));
  return EqualSid(sid, answer[0].Sid);
}

// Entries that allow access and labels have one shape.
ACCESS_ALLOWED_ACE& onlyEntry(HANDLE object, SECURITY_INFORMATION list, Bytes& descriptor) {
  DWORD size = static_cast<DWORD>(descriptor.size());
  CHECK(GetKernelObjectSecurity(object, list, descriptor.data(), size, &size));
  const auto getList =
      list == DACL_SECURITY_INFORMATION ? GetSecurityDescriptorDacl : GetSecurityDescriptorSacl;
  BOOL present = FALSE, defaulted = FALSE;
  ACL* entries = nullptr;
  void* entry = nullptr;
  CHECK(getList(descriptor.data(), &present, &entries, &defaulted) && present && entries);
  CHECK(entries->AceCount == 1 && GetAce(entries, 0, &entry));
  return *static_cast<ACCESS_ALLOWED_ACE*>(entry);
}

void checkClosedToStrangers(HANDLE object) {
  Bytes descriptor(1024);
  CHECK(isOwnedByThisUser(object));
  ACCESS_ALLOWED_ACE& allowed = onlyEntry(object, DACL_SECURITY_INFORMATION, descriptor);
  CHECK(isInOwnToken(&allowed.SidStart, TokenUser));
  ACCESS_ALLOWED_ACE& label = onlyEntry(object, LABEL_SECURITY_INFORMATION, descriptor);
  CHECK(isInOwnToken(&label.SidStart, TokenIntegrityLevel));
  CHECK(label.Mask == (SYSTEM_MANDATORY_LABEL_NO_WRITE_UP | SYSTEM_MANDATORY_LABEL_NO_READ_UP));
}

}  // namespace

CASE(serversNameIsANamedPipe) {
  const std::string name = uniqueName();
  const Listener listener(name, kMany, {});
  DWORD session = 0;
  CHECK(ProcessIdToSessionId(GetCurrentProcessId(), &session));
  const std::string path = R"(\\.\pipe\ipc-channel.server.)" + name + "." + std::to_string(session);
  const UniqueHandle pipe(
      CreateFileA(path.c_str(), GENERIC_READ, 0, nullptr, OPEN_EXISTING, 0, nullptr));
  ULONG pid = 0;
  CHECK(GetFileType(pipe.get()) == FILE_TYPE_PIPE);
  CHECK(GetNamedPipeServerProcessId(pipe.get(), &pid) && pid == host::processId());
}

CASE(namesThatDifferByAFinalDotAreTwoPipes) {
  const std::string name = uniqueName();
  Listener plain(name, kOne, {}), dotted(name + ".", kOne, {});
  const Connection client = Listener::connect(name + ".", kOne, {});
  CHECK(!plain.accept() && dotted.accept());
}

CASE(packetsTravelThroughANamedPipe) {
  const std::string name = uniqueName();
  Listener listener(name, kOne, {});
  std::pair<Port, Port> pairs[2] = {Port::createPair()};
  pairs[1].first = Listener::connect(name, kOne, {}).port;
  pairs[1].second = awaitClient(listener).port;
  for (auto& [writer, reader] : pairs) {
    const HANDLE pipe = innerOf(reader).pipe.get();
    CHECK(nameOf(pipe).starts_with(L"\\ipc-channel.port."));
    sendText(writer, "in the pipe");
    char bytes[64];
    DWORD size = 0;
    CHECK(ReadFile(pipe, bytes, sizeof bytes, &size, nullptr));
    CHECK(std::string(bytes, size).ends_with("in the pipe"));
    // That was the only copy.
    CHECK_THROWS(kProtocol, tryReceive(reader));
  }
}

// Wine has no remote clients, so this can only see what is asked for.
CASE(everyPipeIsMadeToRefuseRemoteClients) {
  std::atomic<int> made = 0, local = 0;
  const CreateNamedPipeWStandIn spy(
      [&](auto real, auto path, DWORD flags, DWORD mode, auto... rest) {
        ++made;
        local += (mode & PIPE_REJECT_REMOTE_CLIENTS) != 0;
        return real(path, flags, mode, rest...);
      });
  const std::string name = uniqueName();
  Listener listener(name, kMany, {});
  Listener::connect(name, kMany, {});
  listener.handle().reset();
  CHECK(made == 4 && local == made);
}

CASE(namedObjectsAreForThisUserAtThisIntegrityLevel) {
  const std::string name = uniqueName();
  Listener listener(name, kMany, {});
  checkClosedToStrangers(listener.handle()->object.get());
  checkClosedToStrangers(openPipe(pipePath("server", name), 0).get());
  auto [port, peer] = Port::createPair();
  checkClosedToStrangers(innerOf(port).pipe.get());
  const std::shared_ptr<Inbox> inbox = Inbox::create();
  const std::wstring marks = objectName("marks", std::to_string(inbox->id()));
  checkClosedToStrangers(UniqueHandle(OpenFileMappingW(READ_CONTROL, FALSE, marks.c_str())).get());
  checkClosedToStrangers(inbox->event());
}

CASE(portGetsAnotherPipeIfAStrangerOpenedItFirst) {
  UniqueHandle stranger;
  const CreateNamedPipeWStandIn race([&](auto real, auto path, auto... rest) {
    const HANDLE pipe = real(path, rest...);
    if (!stranger) stranger = openPipe(path, 0);
    return pipe;
  });
  auto [a, b] = Port::createPair();
  CHECK(stranger != nullptr);
  checkConnected(a, b);
}

// Windows may grant a smaller buffer than the cursors count on.
CASE(pipeThatIsFullTakesNothing) {
  auto [writer, reader] = Port::createPair();
  auto [cargo, kept] = Port::createPair();
  const HANDLE pipe = innerOf(writer).pipe.get();
  for (const size_t size : {1024, 1}) {
    while (writeMessage(pipe, pattern(size)) == SendStatus::kSent) continue;
  }
  CHECK(trySend(writer, "plain") == SendStatus::kFull);
  CHECK(trySend(writer, "port", {&cargo.handle()}) == SendStatus::kFull);
  CHECK(tryReceive(reader) == ReceiveStatus::kEmpty);
  reader = {};
  checkConnected(cargo, kept);
}

// On Windows that call can wait for as long as another thread reads from the file.
CASE(filesAreSentReceivedAndClosedWithoutGetFileType) {
  Handle file(new NativeHandle(Kind::kFile, createPortPipe(1).first));
  int calls = 0;
  const GetFileTypeStandIn spy([&](auto real, HANDLE handle) { return ++calls, real(handle); });
  File::adopt(passThrough(file));
  auto [writer, reader] = Port::createPair();
  sendText(writer, "unread", {&file});
  reader = {};
  CHECK(calls == 0);
}
