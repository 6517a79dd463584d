// Ways into the Windows back end, and ways to make it meet what Wine cannot arrange.
#pragma once

#include <functional>
#include <utility>

#include "../../../native/support.h"
#include "platform/windows/port_handle.h"

namespace conformance {

inline constexpr Admission kOne = Admission::kOneClient;
inline constexpr Admission kMany = Admission::kManyClients;

inline PortHandle& innerOf(Port& port) { return static_cast<PortHandle&>(*port.handle()); }
inline End& endOf(Port& port) { return innerOf(port).end; }

// While it lives, this program's calls of one imported function go to a stand-in.
template <auto* kImport, typename Function>
class StandIn;

template <auto* kImport, typename Result, typename... Arguments>
class StandIn<kImport, Result(Arguments...)> {
 public:
  using Real = Result (*)(Arguments...);

  // `body` takes the real function, and then the call's arguments.
  explicit StandIn(std::function<Result(Real, Arguments...)> body) {
    body_ = std::move(body);
    real_ = reinterpret_cast<Real>(*kImport);
    pointTo([](Arguments... arguments) { return body_(real_, arguments...); });
  }
  StandIn(const StandIn&) = delete;
  ~StandIn() { pointTo(real_); }

 private:
  static void pointTo(Real function) {
    DWORD protection = 0;
    VirtualProtect(kImport, sizeof *kImport, PAGE_READWRITE, &protection);
    *kImport = reinterpret_cast<void*>(function);
  }

  static inline Real real_;
  static inline std::function<Result(Real, Arguments...)> body_;
};

// Declares the type `nameStandIn`. Calls of an import go through the pointer `__imp_name`.
#define REPLACEABLE(name)        \
  extern "C" void* __imp_##name; \
  using name##StandIn = conformance::StandIn<&__imp_##name, decltype(name)>

// Sends `moving` on `carrier`, and calls `interrupt` when the send reaches one of kMoveSteps.
inline const std::string kMoveSteps[] = {"locked",     "copying", "copied",
                                         "half moved", "moved",   "published"};
void sendInterrupted(Port& carrier, Port moving, const std::string& step,
                     std::function<void()> interrupt);

// A port with `count` unread ports. Their peers go to `peers`, and then its own.
Port portHoldingPorts(size_t count, std::vector<Port>& peers);

}  // namespace conformance
