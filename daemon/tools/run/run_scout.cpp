#include "tools/run/run_scout.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include <algorithm>

#include "common/packet.hpp"
#include "protocol/steering.hpp"
#include "scout/scout.hpp"

namespace pagecast {
namespace {

/// Takes out what cannot change where a path leads.
std::string tidied(std::string path) {
  path += '/';
  for (const std::string_view idle : {"/./", "//"}) {
    for (size_t at = 0; (at = path.find(idle, at)) != std::string::npos;) path.erase(at, idle.size() - 1);
  }
  path.pop_back();
  return path;
}

uint64_t advised_bytes(const std::vector<protocol::RunState*>& states) {
  uint64_t bytes = 0;
  for (const protocol::RunState* state : states) {
    for (const protocol::RunState::Counts& counts : state->counts) bytes += counts.levels.advised_bytes;
  }
  return bytes;
}

}  // namespace

void become_assistant(const char* name, int kept) {
  prctl(PR_SET_NAME, name);
  volunteer_for_oom_killer();
  if (kept >= 0) dup2(kept, STDIN_FILENO);
  closefrom(kept >= 0 ? STDOUT_FILENO : STDIN_FILENO);
  for (int fd = kept >= 0 ? STDOUT_FILENO : STDIN_FILENO; fd <= STDERR_FILENO; ++fd)
    open("/dev/null", O_RDWR);
}

RunScout::RunScout(const SharedState& shared, const RunOptions& options)
    : shared_(shared),
      options_(options),
      store_(options.uses_profile ? ProfileStore::from_environment() : std::nullopt) {
  shared.own().opens.is_wanted = store_.has_value();
}

int RunScout::start_when_due(pid_t program) try {
  if (!due_at_) return -1;
  if (const Nanos left = *due_at_ - now(); left > 0) return static_cast<int>(left / kMillisecond) + 1;
  due_at_.reset();
  auto [own, other] = make_socket_pair();
  if (!own || scout::spare_threads() == 0) return -1;
  process_.emplace([&, socket = other.get()] { return run(socket, program); });
  socket_ = std::move(own);
  return -1;
} catch (const std::system_error&) {
  return -1;  // The program does without.
}

int RunScout::run(int socket, pid_t program) const {
  become_assistant("pagecast-scout", socket);
  std::optional<ProfileChoice> profile;
  if (std::error_code gone; store_) {
    profile = {store_->folder(),
               !options_.profile.empty()
                   ? options_.profile
                   : profile_name_of_command(options_.program, std::filesystem::current_path(gone))};
  }
  std::ignore = chdir("/");
  std::vector<protocol::RunState*> states = {&shared_.own(), shared_.of_other_users()};
  std::erase(states, nullptr);
  const auto set_has_files = [&](bool has_files) {
    for (protocol::RunState* state : states) state->scout.has_files = has_files;
  };
  // The shim knows a loop by what the device reads for the program, and would miss these.
  const auto on_scan = [&](const FileFacts& file, uint64_t bytes) {
    const size_t slot =
        protocol::hash_of_file(file.shown_device, file.key.inode) % protocol::RunState::kScans;
    for (protocol::RunState* state : states) state->scans[slot].scouted += bytes;
  };
  ScoutRules rules = options_.scout_rules;
  rules.barred_for(Forecast::profile).push_back(normal_pattern(shared_.folder()));
  scout::Scout scout(std::move(rules), profile, /*follows_children=*/true, on_scan);
  const auto take_opens = [&] {
    for (std::string record; !(record = shared_.own().opens.take()).empty();)
      scout.note(0, tidied(record.substr(1)), record[0] == protocol::OpenFeed::kFolder);
  };
  const auto wants_truce = [](const protocol::RunState* state) { return state->scout.is_requested.load(); };
  scout.watch(program);
  do {
    take_opens();
    const bool is_needed = scout.look();
    if (is_needed) {
      set_has_files(true);
      scout.on_advised(advised_bytes(states));
    }
    if (is_needed && std::ranges::none_of(states, wants_truce)) {
      scout.help();
    } else {
      scout.rest();
      set_has_files(false);
    }
  } while (!wait_readable(STDIN_FILENO, scout.pause()));
  take_opens();
  scout.finish();
  set_has_files(false);
  LastWords words{scout.counts()};
  scout.warning().copy(words.warning.data(), words.warning.size() - 1);
  send_message(STDIN_FILENO, words);
  _exit(0);
}

void RunScout::finish(RunReport& report) {
  LastWords words;
  std::vector<UniqueFd> none;
  if (socket_ && shutdown(socket_.get(), SHUT_WR) == 0 && wait_readable(socket_.get(), kSecond) &&
      receive_message(socket_.get(), words, none) == Received::packet) {
    report.scouted = words.counts;
    if (words.warning[0] != '\0') report.notes.emplace_back(words.warning.data());
  }
  shared_.own().opens.is_wanted = false;
  process_.reset();
}

}  // namespace pagecast
