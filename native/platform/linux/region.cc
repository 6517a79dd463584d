#include "platform/region.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "platform/linux/descriptor.h"

namespace ipc::platform {
namespace {

// Older headers lack these three.
constexpr int kSealFutureWrite = 0x10;
constexpr int kPopulateRead = 22;
constexpr long kTmpfsMagic = 0x01021994;

constexpr int kFixedSize = F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL;

size_t pageSize() {
  static const size_t size = sysconf(_SC_PAGESIZE);
  return size;
}

Handle createMemory() {
  return own(memfd_create("ipc-channel", MFD_CLOEXEC | MFD_ALLOW_SEALING), "memfd_create");
}

void seal(const Handle& memory, int seals) {
  if (fcntl(memory->fd, F_ADD_SEALS, seals) < 0) throwSystemError("fcntl");
}

// A region that can shrink raises SIGBUS, and so does one of huge pages when they run out.
bool isSafeToMap(int fd, size_t size, bool readOnly) {
  const int seals = fcntl(fd, F_GET_SEALS);
  struct stat status;
  struct statfs filesystem;
  if (seals < 0 || fstat(fd, &status) < 0 || fstatfs(fd, &filesystem) < 0) return false;
  const bool rightAccess =
      readOnly ? seals & F_SEAL_WRITE : !(seals & (F_SEAL_WRITE | kSealFutureWrite));
  return (seals & kFixedSize) == kFixedSize && rightAccess && size > 0 &&
         static_cast<uint64_t>(status.st_size) >= size &&
         static_cast<long>(filesystem.f_type) == kTmpfsMagic;
}

}  // namespace

Region Region::create(size_t size) {
  Handle memory = createMemory();
  const auto resize = [&] { return ftruncate(memory->fd, static_cast<off_t>(size)); };
  if (retryInterrupted(resize) < 0) throwSystemError("ftruncate");
  seal(memory, kFixedSize);
  return Region(std::move(memory), size, false);
}

Region Region::createReadOnly(std::span<const uint8_t> bytes) {
  Handle memory = createMemory();
  for (auto rest = bytes; !rest.empty();) {
    const ssize_t size =
        retryInterrupted([&] { return write(memory->fd, rest.data(), rest.size()); });
    if (size < 0) throwSystemError("write");
    rest = rest.subspan(size);
  }
  seal(memory, kFixedSize | F_SEAL_WRITE);
  return Region(std::move(memory), bytes.size(), true);
}

Region Region::adopt(Handle handle, size_t size, bool readOnly) {
  if (!isSafeToMap(handle->fd, size, readOnly)) {
    throw Error(ErrorCode::kProtocol, "it sent a region that is unsealed or not what it claimed");
  }
  return Region(std::move(handle), size, readOnly);
}

Region Region::duplicate() const {
  return Region(platform::duplicate(handle_->fd), size_, readOnly_);
}

Mapping Region::map() const {
  const int sharing = readOnly_ ? MAP_PRIVATE | MAP_NORESERVE : MAP_SHARED;
  void* data = mmap(nullptr, size_, PROT_READ | PROT_WRITE, sharing, handle_->fd, 0);
  if (data != MAP_FAILED) return Mapping(static_cast<uint8_t*>(data), size_);
  if (errno == EACCES || errno == EPERM) {
    throw Error(ErrorCode::kProtocol, "it sent a region that cannot be mapped");
  }
  throwSystemError("mmap");
}

// Shared pages that are read in come out writable too, and one call is cheaper than a fault a page.
void Mapping::prefault(size_t offset, size_t length) noexcept {
  const size_t start = offset / pageSize() * pageSize();
  madvise(data_ + start, offset + length - start, kPopulateRead);
}

void Mapping::discard(size_t offset, size_t length) noexcept {
  const size_t start = (offset + pageSize() - 1) / pageSize() * pageSize();
  const size_t end = (offset + length) / pageSize() * pageSize();
  if (start < end) madvise(data_ + start, end - start, MADV_REMOVE);
}

void Mapping::abandon() noexcept {
  // Neighbouring anonymous mappings merge, so these do not use up vm.max_map_count.
  const int flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  (void)mmap(data_, size_, PROT_READ | PROT_WRITE, flags, -1, 0);
}

void Mapping::unmap() noexcept { munmap(data_, size_); }

}  // namespace ipc::platform
