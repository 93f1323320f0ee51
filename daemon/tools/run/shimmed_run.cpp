#include "tools/run/shimmed_run.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>

#include <cassert>
#include <memory>

#include "base/files.hpp"
#include "base/program.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "common/prefetch_room.hpp"
#include "protocol/endpoint.hpp"
#include "protocol/read_feed.hpp"
#include "tools/run/process_proxy.hpp"
#include "tools/run/run_daemon.hpp"
#include "tools/run/run_report.hpp"
#include "tools/run/run_scout.hpp"
#include "tools/run/shared_state.hpp"
#include "tools/run/shim_path.hpp"

namespace pagecast {
namespace {

namespace fs = std::filesystem;

/// Tries the usual temporary folders in turn, and tells the report why the first would not do. Returns null
/// if none does.
std::unique_ptr<SharedState> share_state(const RunOptions& options, RunReport& report) {
  std::vector<std::string> folders;
  for (const char* name : {"TMPDIR", "TMP", "TEMP", "TEMPDIR"})
    folders.push_back(protocol::environment(name));
  folders.insert(folders.end(),
                 {"/tmp", protocol::environment(protocol::kRuntimeVariable), "/dev/shm", "/var/tmp"});
  std::erase(folders, "");
  std::string first_cause;
  for (const std::string& folder : folders) {
    try {
      auto shared = std::make_unique<SharedState>(folder, static_cast<bool>(options.follow_reads));
      if (!first_cause.empty())
        report.notes.push_back(fmt::format("used {} for its temporary files ({})", folder, first_cause));
      return shared;
    } catch (const std::runtime_error& error) {
      if (first_cause.empty()) first_cause = error.what();
    }
  }
  report.notes.push_back("no temporary folder can be used (" + first_cause + ")");
  return nullptr;
}

/// The body of the process that follows a log. It is a process of its own because opening a file can block,
/// which relaying signals must not.
int run_follower(const RunOptions& options, protocol::ReadFeed& reads) {
  become_assistant("pagecast-hints");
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

/// Returns the bytes that the kernel served and the shim saw.
uint64_t add_counts(const protocol::RunState& state, RunReport& report) {
  report.processes += state.processes;
  report.mapped_files += state.mapped_files;
  report.stdio_files += state.stdio_files;
  report.found_barred_process |= state.found_barred_process;
  report.cache_size_to_try = std::max(report.cache_size_to_try, cache_size_to_try(state));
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
    seen += counts.other_bytes + counts.levels.passed_bytes + counts.levels.steered_bytes;
  }
  return seen;
}

void add_counts(const SharedState& shared, uint64_t bytes_read, RunReport& report) {
  uint64_t seen = add_counts(shared.own(), report);
  if (const protocol::RunState* others = shared.of_other_users()) seen += add_counts(*others, report);
  report.unseen_bytes = bytes_read - std::min(bytes_read, seen);
  if (const protocol::ReadFeed* reads = shared.feed()) {
    report.hints = {reads->read_bytes, reads->foreseen_bytes, reads->advised_bytes};
    // A read that the daemon steers too is counted by both.
    report.stalls_avoided = std::max<uint64_t>(report.stalls_avoided, reads->stalls_avoided);
  }
}

std::string engage_by_environment() try {
  const std::string text = protocol::environment(protocol::kEngageVariable);
  return text.empty() ? "auto" : parse_engage(text);
} catch (const UsageError& error) {
  throw UsageError(std::string(protocol::kEngageVariable) + ": " + error.what());
}

bool wants_report(const RunOptions& options) { return options.json || !options.quiet; }

void run_alone(const RunOptions& options, ProcessProxy& parent, RunReport& report) {
  report.without_shim = true;
  parent.start(
      options.program, [] {}, /*keep_errors=*/wants_report(options));
  while (parent.relay()) wait_readable(parent.descriptor(), 3600 * kSecond);
  report.status = parent.reap();
}

void run_shimmed(const RunOptions& options, const std::string& shim, SharedState& shared,
                 ProcessProxy& parent, RunReport& report) {
  protocol::RunState& state = shared.own();
  std::optional<ChildProcess> follower;
  if (shared.feed() != nullptr) follower.emplace([&] { return run_follower(options, *shared.feed()); });
  state.wants_counts = wants_report(options);
  const auto filters = process_status(getpid(), "Seccomp_filters");
  state.seccomp_filters = filters.empty() ? 0 : static_cast<uint32_t>(filters[0]);

  const std::string socket = shared.folder() + "/socket";
  RunDaemon daemon(state, socket, options);
  if (options.engage == "always") daemon.start_now();
  shared.publish();
  // The shim comes after the user's own libraries, so that they see the program's calls unchanged.
  const std::string others = protocol::environment("LD_PRELOAD");
  ProcessProxy::Variables variables = {{"LD_PRELOAD", others + (others.empty() ? "" : ":") + shim},
                                       {protocol::kRunStateVariable, shared.path()},
                                       {protocol::kEngageVariable, options.engage}};
  if (daemon.is_private()) variables.emplace_back(protocol::kSocketVariable, socket);
  // The program may leave processes behind, and nobody will watch the daemon for them.
  const auto stop_watching = [&](bool writes_matter) {
    state.writes_matter = writes_matter;
    shared.publish();
  };
  const auto clean_up = [&] {
    stop_watching(/*writes_matter=*/true);
    std::error_code gone;
    fs::remove_all(shared.folder(), gone);
  };
  RunScout scout(shared, options);
  parent.start(options.program, clean_up, /*keep_errors=*/wants_report(options), variables);
  while (parent.relay()) {
    std::array<pollfd, 3> watched{
        {{parent.descriptor(), POLLIN}, {daemon.descriptor(), POLLIN}, {shared.descriptor(), POLLIN}}};
    // A timeout of -1 is the longest.
    poll(watched.data(), watched.size(),
         static_cast<int>(std::min<unsigned>(daemon.guard_memory(), scout.start_when_due(parent.program()))));
    if (watched[1].revents != 0) daemon.on_readable();
    shared.publish();
    if (watched[2].revents != 0) shared.hand_out();
  }
  stop_watching(/*writes_matter=*/!daemon.is_private());
  scout.finish(report);

  const uint64_t read_before = wants_report(options) ? bytes_read_with_children() : 0;
  report.status = parent.reap();
  if (wants_report(options)) add_counts(shared, bytes_read_with_children() - read_before, report);
  if (!daemon.obstacle().empty()) report.notes.push_back(daemon.obstacle());
}

RunReport run_and_count(RunOptions options, ProcessProxy& parent) {
  if (options.engage.empty()) options.engage = engage_by_environment();
  RunReport report;
  const std::optional<std::string> shim = preloadable_shim_path();
  if (!shim)
    report.notes.emplace_back("the loader cannot take the shim's path, which has a space or a colon");
  const std::unique_ptr<SharedState> shared = shim ? share_state(options, report) : nullptr;
  shared ? run_shimmed(options, *shim, *shared, parent, report) : run_alone(options, parent, report);
  report.started = wants_report(options) &&
                   (report.processes > 0 ||
                    (report.status != Program::kNotFound && report.status != Program::kNotRunnable));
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
  RunReport report;
  try {
    report = run_and_count(options, parent);
  } catch (const std::system_error& error) {
    // As under a limit on processes or descriptors.
    if (parent.has_started()) throw;
    if (wants_report(options)) print_error(std::string("running the program alone: ") + error.what());
    parent.become(options.program);
  }
  // Standard output is the program's. A line that cannot be written must not change the status.
  if (options.json || report.started)
    std::fputs((options.json ? report.json() : "pagecast: " + printable(report.line()) + '\n').c_str(),
               stderr);
  parent.die_as_program_did();
  return report.status;
}

}  // namespace pagecast
