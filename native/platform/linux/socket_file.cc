#include "platform/linux/socket_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <chrono>
#include <climits>
#include <thread>

#include "platform/linux/unix_socket.h"
#include "platform/system.h"

namespace ipc::platform {
namespace {

constexpr auto kLockDelay = std::chrono::milliseconds(1);
constexpr int kLockAttempts = 5000;

Handle openFile(const std::string& path, int flags) {
  const int fd = retryInterrupted([&] { return open(path.c_str(), flags | O_CLOEXEC, 0644); });
  if (fd < 0) throwRefusal("open");
  return own(fd, "open");
}

bool isStillAt(const std::string& path, const struct stat& file) {
  struct stat found;
  return lstat(path.c_str(), &found) == 0 && found.st_dev == file.st_dev &&
         found.st_ino == file.st_ino;
}

std::string folderOf(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

// Servers start at a path one at a time. Otherwise two could find the same dead file, and the
// slower would remove the faster one's. A socket that does not listen yet also looks dead.
class StartLock {
 public:
  explicit StartLock(const std::string& socketPath)
      : path_(socketPath.substr(0, folderOf(socketPath).size() + 200) + ".ipc-channel-lock") {
    for (int attempt = 0; !tryLock(); attempt++) {
      if (attempt == kLockAttempts) {
        throw Error(ErrorCode::kConnect, "another server is stuck in starting there");
      }
      std::this_thread::sleep_for(kLockDelay);
    }
  }
  ~StartLock() { unlink(path_.c_str()); }

 private:
  bool tryLock() {
    file_ = openFile(path_, O_RDONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK);
    if (flock(file_->fd, LOCK_EX | LOCK_NB) < 0) {
      if (errno != EWOULDBLOCK && errno != EINTR) throwRefusal("flock");
      return false;
    }
    // The last holder may have removed the file since it was opened.
    struct stat status;
    return fstat(file_->fd, &status) == 0 && isStillAt(path_, status);
  }

  const std::string path_;
  Handle file_;
};

void removeDeadSocket(const std::string& path) {
  struct stat status;
  if (lstat(path.c_str(), &status) < 0) {
    if (errno != ENOENT) throwRefusal("lstat");
    return;
  }
  if (!S_ISSOCK(status.st_mode)) {
    throw Error(ErrorCode::kConnect, "a file that is no socket is in the way", "bind", EEXIST);
  }
  const int answer = connectSocket(createSocket(), path);
  if (answer == 0 || answer == EAGAIN || answer == EPROTOTYPE) throwRefusal("bind", EADDRINUSE);
  if (answer == ENOENT) return;
  if (answer != ECONNREFUSED) throwRefusal("connect", answer);
  if (unlink(path.c_str()) < 0 && errno != ENOENT) throwRefusal("unlink");
}

void bindFile(const Handle& socket, const std::string& path) {
  if (fitsSocketAddress(path)) {
    if (const int number = bindSocket(socket, path)) throwRefusal("bind", number);
    return;
  }
  // An address holds 107 bytes, but the file can have another name afterwards.
  const Handle folder = openFile(folderOf(path), O_PATH | O_DIRECTORY);
  const std::string first = procPath(folder) + "/.ipc-channel-" + std::to_string(randomBits());
  if (const int number = bindSocket(socket, first)) throwRefusal("bind", number);
  const int number = link(first.c_str(), path.c_str()) < 0 ? errno : 0;
  unlink(first.c_str());
  if (number != 0) throwRefusal("link", number);
}

// By descriptor, as whoever can write to the folder could put a link in the socket's place.
void openToAllUsers(const std::string& path) {
  const Handle file = openFile(path, O_PATH | O_NOFOLLOW);
  struct stat status;
  if (fstat(file->fd, &status) < 0 || !S_ISSOCK(status.st_mode)) throwRefusal("bind", EADDRINUSE);
  if (chmod(procPath(file).c_str(), 0666) < 0) throwRefusal("chmod");
}

}  // namespace

SocketFile::SocketFile(const Handle& socket, std::string path, bool isForAllUsers)
    : path_(std::move(path)) {
  const StartLock lock(path_);
  removeDeadSocket(path_);
  // The file is born with the socket's mode. Where that fails, the check of uids still holds.
  fchmod(socket->fd, 0600);
  bindFile(socket, path_);
  try {
    if (lstat(path_.c_str(), &status_) < 0) throwRefusal("lstat");
    if (isForAllUsers) openToAllUsers(path_);
    startListening(socket, INT_MAX);
  } catch (...) {
    unlink(path_.c_str());
    throw;
  }
}

SocketFile::~SocketFile() {
  // Someone may have removed it, and another server started there since.
  if (isStillAt(path_, status_)) unlink(path_.c_str());
}

}  // namespace ipc::platform
