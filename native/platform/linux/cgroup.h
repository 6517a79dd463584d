#pragma once

namespace ipc::platform {

// The whole CPUs that the tightest cgroup quota above this process allows; UINT_MAX for no quota.
unsigned cpusInQuota();

}  // namespace ipc::platform
