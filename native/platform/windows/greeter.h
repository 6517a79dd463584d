#pragma once

#include <deque>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "platform/windows/door.h"
#include "platform/windows/native_handle.h"

namespace ipc::platform {

// A listener. Its thread lets clients in, so that connect() needs nothing of the listener's owner.
// `object` is the pipe that holds the name.
class Greeter final : public Watchable {
 public:
  Greeter(const std::string& name, Admission admission);
  ~Greeter() override;

  std::optional<Connection> takeClient();

  Bell& bell() override { return bell_; }
  Status status() override;

 private:
  // An instance of the pipe. Each serves one client and is closed, as a connection that kept it
  // would keep the pipe's name too.
  struct Visit {
    explicit Visit(UniqueHandle pipe) : door(std::move(pipe)) {}

    Greeting greeting;  // Outlives the door, which may be reading into it.
    Door door;
    std::optional<uint64_t> deadline;  // Set once a client has come.
  };

  void run() noexcept;
  bool serveNext();
  bool keepListening() noexcept;
  Verdict judge(Visit& visit) noexcept;
  Verdict admit(HANDLE door, const Greeting& greeting);

  std::wstring path_;
  const Admission admission_;
  Bell bell_ = 0;
  std::mutex mutex_;
  std::deque<Connection> waiting_;  // Under `mutex_`.
  // These two are the thread's.
  bool taken_ = false;
  std::list<Visit> visits_;  // Oldest first. Only the last can be without a client.
  UniqueHandle stop_ = createEvent();
  std::thread thread_;
};

}  // namespace ipc::platform
