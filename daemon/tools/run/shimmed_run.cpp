#include "tools/run/shimmed_run.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/stat.h>

#include <cassert>

#include "base/files.hpp"
#include "base/installation.hpp"
#include "base/program.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "common/mapping.hpp"
#include "common/prefetch_room.hpp"
#include "protocol/endpoint.hpp"
#include "protocol/read_feed.hpp"
#include "tools/run/process_proxy.hpp"
#include "tools/run/run_daemon.hpp"
#include "tools/run/run_report.hpp"

namespace pagecast {
namespace {

namespace fs = std::filesystem;

constexpr const char* kShim = "libpagecast-preload.so";

/// Returns the value for LD_PRELOAD. The shim comes after the user's own libraries, so that they see the
/// program's calls unchanged.
std::string preload_list(const ScratchDirectory& scratch) {
  fs::path shim = find_own_library(kShim);
  // The loader splits the list at these, and has no way to quote them.
  if (shim.string().find_first_of(" :") != std::string::npos) {
    fs::create_directory_symlink(shim.parent_path(), scratch / "lib");
    shim = fs::path(scratch / "lib") / kShim;
  }
  const std::string others = protocol::environment("LD_PRELOAD");
  return others + (others.empty() ? "" : ":") + shim.string();
}

/// A program that root runs may go on as another user. It then reaches the file by its name, which nobody
/// else knows.
std::string place_for_state(const ScratchDirectory& scratch) {
  uint64_t secret = 0;
  const bool is_secret = getrandom(&secret, sizeof secret, GRND_NONBLOCK) == sizeof secret;
  if (geteuid() == 0 && is_secret) chmod(scratch.path().c_str(), 0711);
  return scratch / fmt::format("state-{:x}", secret);
}

Mapping make_state(const std::string& path, size_t size) {
  const UniqueFd file = open_file(path, O_RDWR | O_CREAT | O_EXCL, 0600);
  fchmod(file.get(), 0666);
  // A store into a hole of a full disk would kill the program.
  write_all(file.get(), std::string(size, '\0'), path);
  return {file.get(), Mapping::Mode::read_write};
}

/// The body of the process that follows a log. It is a process of its own because opening a file can block,
/// which relaying signals must not. It keeps every signal blocked, as ProcessProxy left them.
int run_follower(const RunOptions& options, protocol::ReadFeed& reads) {
  prctl(PR_SET_NAME, "pagecast-hints");
  // The other ends of the program's pipes must see it close them.
  closefrom(0);
  for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; ++fd) open("/dev/null", O_RDWR);
  options.follow_reads(reads);
  return 0;
}

/// What this process has read by any call, and all the children that it has reaped.
uint64_t bytes_read_with_children() {
  const auto bytes = process_status(getpid(), "rchar", "io");
  return bytes.empty() ? 0 : bytes[0];
}

/// Returns the size of a managed cache that would have gained, or 0.
uint64_t cache_size_to_try(const protocol::RunState& state) {
  const uint64_t loop = state.unserved_loop_bytes;
  const uint64_t wanted = std::max<uint64_t>(loop, state.unserved_hot_bytes);
  if (wanted == 0) return 0;
  const uint64_t size = std::min(wanted + 2 * prefetch_room(wanted), spare_memory(HeadroomGauge().read()));
  return state.unserved_hot_bytes > 0 || pays_to_keep(loop_room(size), loop) ? size / kMiB * kMiB : 0;
}

void add_counts(const protocol::RunState& state, uint64_t bytes_read, RunReport& report) {
  report.processes = state.processes;
  report.mapped_files = state.mapped_files;
  report.stdio_files = state.stdio_files;
  report.found_barred_process = state.found_barred_process;
  report.cache_size_to_try = cache_size_to_try(state);
  uint64_t seen = 0;
  for (const protocol::RunState::Counts& counts : state.counts) {
    report.passed_bytes += counts.levels.passed_bytes;
    report.steered_bytes += counts.levels.steered_bytes;
    report.managed_bytes += counts.levels.managed_bytes;
    report.advised_bytes += counts.levels.advised_bytes;
    report.stalls_avoided += counts.levels.stalls_avoided;
    for (size_t reason = 0; reason < report.refused_bytes.size(); ++reason)
      report.refused_bytes[reason] += counts.refused_bytes[reason];
    report.hits += counts.hits;
    report.prefetched += counts.prefetched;
    report.misses += counts.misses;
    seen += counts.other_bytes;
  }
  seen += report.passed_bytes + report.steered_bytes;
  report.unseen_bytes = bytes_read - std::min(bytes_read, seen);
}

std::string engage_by_environment() try {
  const std::string text = protocol::environment(protocol::kEngageVariable);
  return text.empty() ? "auto" : parse_engage(text);
} catch (const UsageError& error) {
  throw UsageError(std::string(protocol::kEngageVariable) + ": " + error.what());
}

RunReport run_and_count(const RunOptions& options, ProcessProxy& parent) {
  const std::string engage = options.engage.empty() ? engage_by_environment() : options.engage;
  const bool wants_report = options.json || !options.quiet;
  const ScratchDirectory scratch(fs::absolute(fs::temp_directory_path()));
  const std::string preload = preload_list(scratch);
  const std::string state_path = place_for_state(scratch);
  const Mapping memory = make_state(
      state_path, options.follow_reads ? sizeof(protocol::FollowedRunState) : sizeof(protocol::RunState));
  auto& state = memory.as<protocol::RunState>();
  protocol::ReadFeed* reads = options.follow_reads ? &memory.as<protocol::FollowedRunState>().reads : nullptr;
  std::optional<ChildProcess> follower;
  if (reads != nullptr) follower.emplace([&] { return run_follower(options, *reads); });
  state.wants_counts = wants_report;
  const auto filters = process_status(getpid(), "Seccomp_filters");
  state.seccomp_filters = filters.empty() ? 0 : static_cast<uint32_t>(filters[0]);

  RunDaemon daemon(state, scratch / "socket", options);
  if (engage == "always") daemon.start_now();
  setenv("LD_PRELOAD", preload.c_str(), 1);
  setenv(protocol::kRunStateVariable, state_path.c_str(), 1);
  setenv(protocol::kEngageVariable, engage.c_str(), 1);
  if (daemon.is_private()) setenv(protocol::kSocketVariable, (scratch / "socket").c_str(), 1);
  const auto clean_up = [&] {
    state.writes_matter = true;
    std::error_code gone;
    fs::remove_all(scratch.path(), gone);
  };
  parent.start(options.program, clean_up, /*keep_errors=*/wants_report);
  while (parent.relay()) {
    std::array<pollfd, 2> watched{{{parent.descriptor(), POLLIN}, {daemon.descriptor(), POLLIN}}};
    if (poll(watched.data(), watched.size(), -1) > 0 && watched[1].revents != 0) daemon.on_readable();
  }

  if (!wants_report) return {.status = parent.reap()};
  const uint64_t read_before = bytes_read_with_children();
  RunReport report{.status = parent.reap()};
  add_counts(state, bytes_read_with_children() - read_before, report);
  if (reads != nullptr) report.hints = {reads->read_bytes, reads->foreseen_bytes, reads->advised_bytes};
  report.started =
      report.processes > 0 || (report.status != Program::kNotFound && report.status != Program::kNotRunnable);
  return report;
}

}  // namespace

std::string parse_engage(const std::string& text) {
  if (text != "auto" && text != "always") throw UsageError('"' + text + "\" is neither auto nor always");
  return text;
}

int run_with_shim(const RunOptions& options) {
  assert(!options.program.empty());
  ProcessProxy parent;
  const RunReport report = run_and_count(options, parent);
  // Standard output is the program's. A line that cannot be written must not change the status.
  if (options.json || report.started)
    std::fputs((options.json ? report.json() : "pagecast: " + report.line() + '\n').c_str(), stderr);
  parent.die_as_program_did();
  return report.status;
}

}  // namespace pagecast
