#include "tools/run/run_scout.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include <algorithm>

#include "common/packet.hpp"
#include "scout/scout.hpp"

namespace pagecast {

void become_assistant(const char* name, int kept) {
  prctl(PR_SET_NAME, name);
  volunteer_for_oom_killer();
  if (kept >= 0) dup2(kept, STDIN_FILENO);
  closefrom(kept >= 0 ? STDOUT_FILENO : STDIN_FILENO);
  for (int fd = kept >= 0 ? STDOUT_FILENO : STDIN_FILENO; fd <= STDERR_FILENO; ++fd)
    open("/dev/null", O_RDWR);
}

int RunScout::start_when_due() try {
  if (!due_at_) return -1;
  if (const Nanos left = *due_at_ - now(); left > 0) return static_cast<int>(left / kMillisecond) + 1;
  due_at_.reset();
  auto [own, other] = make_socket_pair();
  if (!own || scout::spare_threads() == 0) return -1;
  process_.emplace([&, socket = other.get()] { return run(socket); });
  socket_ = std::move(own);
  return -1;
} catch (const std::system_error&) {
  return -1;  // The program does without.
}

int RunScout::run(int socket) const {
  become_assistant("pagecast-scout", socket);
  std::ignore = chdir("/");
  std::vector<protocol::LeaseTruce*> truces;
  for (protocol::RunState* state : {&shared_.own(), shared_.of_other_users()}) {
    if (state != nullptr) truces.push_back(&state->scout);
  }
  const auto set_has_files = [&](bool has_files) {
    for (protocol::LeaseTruce* truce : truces) truce->has_files = has_files;
  };
  scout::Scout scout(rules_, /*follows_children=*/true);
  scout.watch(program_);
  do {
    const bool is_needed = scout.look();
    if (is_needed) set_has_files(true);
    if (is_needed && std::ranges::none_of(truces, [](auto* truce) { return truce->is_requested.load(); })) {
      scout.help();
    } else {
      scout.rest();
      set_has_files(false);
    }
  } while (!wait_readable(STDIN_FILENO, scout.pause()));
  scout.rest();
  set_has_files(false);
  send_message(STDIN_FILENO, scout.counts());
  _exit(0);
}

ScoutCounts RunScout::finish(bool wants_counts) {
  ScoutCounts counts;
  std::vector<UniqueFd> none;
  if (socket_ && wants_counts && shutdown(socket_.get(), SHUT_WR) == 0 &&
      wait_readable(socket_.get(), kSecond) &&
      receive_message(socket_.get(), counts, none) != Received::packet)
    counts = {};
  process_.reset();
  return counts;
}

}  // namespace pagecast
