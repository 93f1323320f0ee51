#include "replay/real_io/private_daemon.hpp"

#include <cstdlib>

#include "common/error.hpp"
#include "protocol/endpoint.hpp"

namespace pagecast {

PrivateDaemon::PrivateDaemon(const std::string& program, std::string socket,
                             const std::vector<std::string>& flags, const std::function<void()>& prepare)
    : socket_(std::move(socket)), process_([&]() -> int {
        std::vector<std::string> command{program, "serve", "--socket", socket_, "--log-level", "warning"};
        command.insert(command.end(), flags.begin(), flags.end());
        if (prepare) prepare();
        execute(command);
      }) {
  const Nanos deadline = now() + 30 * kSecond;
  while (!connect_to(socket_)) {
    if (!process_.running() || now() > deadline) throw Error("the daemon did not start");
    usleep(1000);
  }
}

void PrivateDaemon::select() const { setenv(protocol::kSocketVariable, socket_.c_str(), 1); }

}  // namespace pagecast
