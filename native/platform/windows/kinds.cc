#include "platform/windows/kinds.h"

#include <string_view>

namespace ipc::platform {
namespace {

// NtQueryObject's answer for information class 2.
struct TypeFacts {
  USHORT nameBytes;
  USHORT nameCapacity;
  const wchar_t* name;  // Points into `rest`.
  BYTE rest[512];
};

template <typename Facts>
bool query(const char* name, HANDLE handle, int informationClass, Facts& facts) {
  using Query = LONG NTAPI(HANDLE, int, void*, SIZE_T, void*);
  static Query* const call = findFunction<Query>(GetModuleHandleW(L"ntdll.dll"), name);
  return call && call(handle, informationClass, &facts, sizeof facts, nullptr) >= 0;
}

template <typename Facts>
std::optional<Facts> basicFacts(const char* name, HANDLE handle) {
  Facts facts{};
  return query(name, handle, 0, facts) ? std::optional(facts) : std::nullopt;
}

}  // namespace

std::optional<SectionFacts> sectionFacts(HANDLE handle) {
  return basicFacts<SectionFacts>("NtQuerySection", handle);
}

std::optional<ObjectFacts> objectFacts(HANDLE handle) {
  return basicFacts<ObjectFacts>("NtQueryObject", handle);
}

bool isOfKind(HANDLE handle, Kind kind) {
  if (kind == Kind::kRegion) return sectionFacts(handle).has_value();
  // Negative values stand for the standard streams, this process and the like.
  if (reinterpret_cast<intptr_t>(handle) <= 0) return false;
  TypeFacts type;
  return (kind == Kind::kFile || kind == Kind::kPipe) && query("NtQueryObject", handle, 2, type) &&
         std::wstring_view(type.name, type.nameBytes / sizeof(wchar_t)) == L"File";
}

}  // namespace ipc::platform
