#include "platform/windows/security.h"

#include <sddl.h>

#include <vector>

namespace ipc::platform {
namespace {

std::wstring sidText(PSID sid) {
  wchar_t* text = nullptr;
  if (!ConvertSidToStringSidW(sid, &text)) fail("ConvertSidToStringSid");
  std::wstring copy(text);
  LocalFree(text);
  return copy;
}

// For TokenUser and TokenIntegrityLevel, whose answers have one shape. Empty if access is denied.
std::wstring tokenSid(HANDLE process, TOKEN_INFORMATION_CLASS which) {
  HANDLE opened = nullptr;
  if (!OpenProcessToken(process, TOKEN_QUERY, &opened)) {
    if (GetLastError() == ERROR_ACCESS_DENIED) return {};
    fail("OpenProcessToken");
  }
  UniqueHandle token(opened);
  struct {
    SID_AND_ATTRIBUTES entry;
    BYTE sid[SECURITY_MAX_SID_SIZE];
  } answer;
  DWORD size = 0;
  if (!GetTokenInformation(token.get(), which, &answer, sizeof answer, &size)) {
    fail("GetTokenInformation");
  }
  return sidText(answer.entry.Sid);
}

const std::wstring& thisUser() {
  // Never destroyed: other threads may still run while the process exits.
  static const auto& user = *new std::wstring(tokenSid(GetCurrentProcess(), TokenUser));
  return user;
}

const std::wstring& thisLevel() {
  static const auto& level = *new std::wstring(tokenSid(GetCurrentProcess(), TokenIntegrityLevel));
  return level;
}

DWORD thisSession() {
  DWORD session = 0;
  if (!ProcessIdToSessionId(GetCurrentProcessId(), &session)) fail("ProcessIdToSessionId");
  return session;
}

std::wstring plainName(const char* kind, const std::string& name) {
  std::string text = std::string("ipc-channel.") + kind + ".";
  for (char letter : name) {
    // The names of pipes ignore case, so capitals are marked.
    if (letter >= 'A' && letter <= 'Z') text += '^';
    text += letter;
  }
  return std::wstring(text.begin(), text.end());
}

SECURITY_ATTRIBUTES parseAttributes(const std::wstring& sddl) {
  SECURITY_ATTRIBUTES attributes{sizeof(SECURITY_ATTRIBUTES), nullptr, FALSE};
  if (!ConvertStringSecurityDescriptorToSecurityDescriptorW(
          sddl.c_str(), SDDL_REVISION_1, &attributes.lpSecurityDescriptor, nullptr)) {
    fail("ConvertStringSecurityDescriptorToSecurityDescriptor");
  }
  return attributes;
}

}  // namespace

std::wstring objectName(const char* kind, const std::string& name) {
  return L"Local\\" + plainName(kind, name);
}

// All sessions share the pipes' names. The suffix also keeps a name's final dot from being dropped.
std::wstring pipePath(const char* kind, const std::string& name) {
  static const DWORD session = thisSession();
  return L"\\\\.\\pipe\\" + plainName(kind, name) + L"." + std::to_wstring(session);
}

SECURITY_ATTRIBUTES* thisUserOnly() {
  // Without the label, an elevated process's object would be open to the user's other processes.
  static SECURITY_ATTRIBUTES attributes = parseAttributes(
      L"O:" + thisUser() + L"D:P(A;;GA;;;" + thisUser() + L")S:(ML;;NWNR;;;" + thisLevel() + L")");
  return &attributes;
}

SECURITY_ATTRIBUTES* neverWritableAgain() {
  // An entry for OWNER RIGHTS takes away the owner's usual right to rewrite the list.
  static SECURITY_ATTRIBUTES attributes = parseAttributes(L"D:P(A;;GR;;;S-1-3-4)");
  return &attributes;
}

bool isOwnedByThisUser(HANDLE object) {
  std::vector<BYTE> descriptor(sizeof(SECURITY_DESCRIPTOR) + SECURITY_MAX_SID_SIZE);
  DWORD size = static_cast<DWORD>(descriptor.size());
  PSID owner = nullptr;
  BOOL defaulted = FALSE;
  return GetKernelObjectSecurity(object, OWNER_SECURITY_INFORMATION, descriptor.data(), size,
                                 &size) &&
         GetSecurityDescriptorOwner(descriptor.data(), &owner, &defaulted) && owner &&
         sidText(owner) == thisUser();
}

bool hasSameStanding(HANDLE process) {
  return tokenSid(process, TokenUser) == thisUser() &&
         tokenSid(process, TokenIntegrityLevel) == thisLevel();
}

}  // namespace ipc::platform
