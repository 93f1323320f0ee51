#include "service/shimmed_run.hpp"

#include <fcntl.h>
#include <sys/mman.h>

#include <cstdio>

#include "base/error.hpp"
#include "base/files.hpp"
#include "base/mapping.hpp"
#include "base/program.hpp"
#include "protocol/endpoint.hpp"
#include "protocol/run_counts.hpp"
#include "replay/private_daemon.hpp"

namespace pagecast {
namespace {

namespace fs = std::filesystem;

constexpr const char* kShim = "libpagecast-preload.so";

/// Beside the program in a build, and in the library folder once installed.
fs::path find_shim() {
  const fs::path folder = fs::read_symlink("/proc/self/exe").parent_path();
  for (const fs::path& place : {folder, folder / PAGECAST_LIBRARIES_FROM_PROGRAM}) {
    if (fs::exists(place / kShim)) return fs::canonical(place / kShim);
  }
  throw Error(std::string(kShim) + " is neither in " + folder.string() +
              " nor in its " PAGECAST_LIBRARIES_FROM_PROGRAM);
}

/// After those of the user, which then see the program's calls as they would have.
std::string preload_list(const ScratchDirectory& scratch) {
  fs::path shim = find_shim();
  // The loader splits the list at these, and has no way to quote them.
  if (shim.string().find_first_of(" :") != std::string::npos) {
    fs::create_directory_symlink(shim.parent_path(), scratch / "lib");
    shim = fs::path(scratch / "lib") / kShim;
  }
  const std::string others = protocol::environment("LD_PRELOAD");
  return others + (others.empty() ? "" : ":") + shim.string();
}

void add_counts(const protocol::RunCounts& counts, RunReport& report) {
  report.processes = counts.processes;
  report.mapped_files = counts.mapped_files;
  report.stdio_files = counts.stdio_files;
  for (size_t slot = 0; slot < std::min<size_t>(counts.slots_taken, counts.slots.size()); ++slot) {
    for (size_t reason = 0; reason < report.bytes.size(); ++reason)
      report.bytes[reason] += counts.slots[slot].bytes[reason];
    report.hits += counts.slots[slot].hits;
    report.misses += counts.slots[slot].misses;
  }
}

}  // namespace

RunReport run_with_shim(const std::vector<std::string>& program,
                        const std::vector<std::string>& serve_flags) {
  const ScratchDirectory scratch(fs::absolute(fs::temp_directory_path()));
  const std::string preload = preload_list(scratch);
  const UniqueFd file = open_file(scratch / "counts", O_RDWR | O_CREAT, 0600);
  // A store into a hole of a full disk would kill the program.
  if (const int error = posix_fallocate(file.get(), 0, sizeof(protocol::RunCounts)); error != 0)
    throw_errno("cannot write " + scratch / "counts", error);
  const Mapping counts(file.get(), Mapping::Mode::read_write);

  std::optional<PrivateDaemon> daemon;
  if (!serve_flags.empty() || !protocol::connect_to_daemon()) {
    std::vector<std::string> flags = serve_flags;
    flags.insert(flags.end(), {"--log-level", "error"});
    // In a group of its own, since Ctrl-Z must not stop a daemon that holds leases.
    daemon.emplace("/proc/self/exe", scratch / "socket", flags, [] { setsid(); });
    daemon->select();
  }

  Program child;
  child.start(program, [&] {
    setenv("LD_PRELOAD", preload.c_str(), 1);
    setenv(protocol::kRunCountsVariable, (scratch / "counts").c_str(), 1);
  });
  RunReport report{.status = child.wait()};
  add_counts(counts.as<protocol::RunCounts>(), report);
  report.started =
      report.processes > 0 || (report.status != Program::kNotFound && report.status != Program::kNotRunnable);
  return report;
}

}  // namespace pagecast
