#pragma once

#include <list>
#include <optional>
#include <string>

#include "core/entrance.h"
#include "core/reactor.h"

namespace ipc {

// The links between a server and one client, from either side. A one-shot server has only the
// link from its client.
struct Meeting {
  platform::Port outgoing;
  platform::Port incoming;
  platform::Peer peer;
};

Meeting connectToServer(const std::string& name, platform::Admission admission,
                        const platform::Trust& trust);

class Server : public Waitable {
 public:
  Server(Reactor& reactor, std::string name, platform::Admission admission, platform::Trust trust);

  // If there is no client yet, the reactor will report the next. After kLimit nobody is lost, but
  // nothing is reported either: try again later.
  std::optional<Meeting> accept();

 private:
  // A client that has connected and whose hello has not been read.
  struct Newcomer {
    Newcomer(Server& server, platform::Connection connection);

    platform::Connection connection;
    Watch watch;
    bool hasNews = true;
    bool didNotFit = false;
  };

  std::optional<platform::Connection> acceptConnection();
  std::optional<Meeting> readHellos();

  const platform::Admission admission_;
  Entrance entrance_;
  Watch watch_;
  std::list<Newcomer> newcomers_;
};

}  // namespace ipc
