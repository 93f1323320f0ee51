#include "tools/diagnostics.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/utsname.h>

#include <algorithm>
#include <array>

#include "base/file_stamp.hpp"
#include "base/files.hpp"
#include "base/memory_cap.hpp"
#include "base/process.hpp"
#include "base/units.hpp"
#include "cache/io/device.hpp"
#include "capture/capture.hpp"
#include "capture/hooks.hpp"
#include "capture/kernel_cache.hpp"
#include "common/error.hpp"
#include "protocol/endpoint.hpp"
#include "service/status.hpp"

namespace pagecast {
namespace {

using Level = Finding::Level;

constexpr uint64_t kFileSize = 4 * kMiB;

Finding ok_or_warning(std::string subject, bool good, std::string detail, std::string remedy) {
  return {std::move(subject), good ? Level::ok : Level::warning, std::move(detail),
          good ? "" : std::move(remedy)};
}

std::string make_file(const ScratchDirectory& scratch) {
  const UniqueFd fd = open_file(scratch / "file", O_WRONLY | O_CREAT);
  write_all(fd.get(), std::string(kFileSize, 'x'), scratch / "file");
  drop_from_kernel_cache(fd.get());
  return scratch / "file";
}

uint64_t hard_limit(int resource) {
  rlimit limit{};
  getrlimit(resource, &limit);
  return limit.rlim_max;
}

Finding check_kernel() {
  utsname system{};
  uname(&system);
  char* rest = nullptr;
  const long major = std::strtol(system.release, &rest, 10);
  const bool recent = std::pair(major, std::strtol(rest + 1, nullptr, 10)) >= std::pair(6L, 1L);
  return ok_or_warning("kernel", recent, system.release, "use Linux 6.1 or later; older ones are not tested");
}

void check_io_uring(std::vector<Finding>& findings) {
  try {
    const auto device = make_uring_device();
    findings.push_back({"io_uring", Level::ok, "available"});
    const uint64_t limit = hard_limit(RLIMIT_MEMLOCK);
    const bool enough = geteuid() == 0 || limit >= available_memory() / 4;
    findings.push_back(
        ok_or_warning("locked memory", enough,
                      enough ? "enough to register the default cache" : "limited to " + format_size(limit),
                      "raise `ulimit -l` to the cache size; until then fills cost a little more"));
  } catch (const std::system_error& error) {
    findings.push_back(
        {"io_uring", Level::warning, error.code().message() + "; threads will do the reading instead",
         "set the sysctl kernel.io_uring_disabled to 0, or allow it in the container's filter"});
  }
}

Finding check_leases(int fd) {
  if (fcntl(fd, F_SETLEASE, F_RDLCK) != 0) {
    return {"leases", Level::warning, "refused: " + describe_errno(), "set the sysctl fs.leases-enable to 1"};
  }
  return {"leases", Level::ok, geteuid() == 0 ? "granted" : "granted, for this user's own files"};
}

void check_files(const std::string& directory, std::vector<Finding>& findings) {
  const ScratchDirectory scratch(directory);
  const UniqueFd fd = open_file(make_file(scratch), O_RDONLY);
  const Coherence coherence = coherence_of(fd.get());
  if (coherence < Coherence::while_leased) {
    const bool if_relaxed = coherence == Coherence::relaxed_only;
    findings.push_back(
        {"file system", Level::warning,
         fmt::format("files in {} cannot be cached{}", directory,
                     if_relaxed ? " without --relaxed, since a lease there misses some writes" : ""),
         "keep the data on ext4, XFS or btrfs; in a container, on a volume"});
    return;
  }
  const Finding leases = check_leases(fd.get());
  findings.push_back({"file system", Level::ok,
                      leases.level == Level::ok ? fmt::format("files in {} can be cached", directory)
                                                : "of a kind that is supported"});
  findings.push_back(leases);
  const bool direct = fcntl(fd.get(), F_SETFL, O_DIRECT) == 0;
  findings.push_back(ok_or_warning("direct I/O", direct,
                                   direct ? "available" : "refused; pages will be cached twice",
                                   "use a file system with O_DIRECT"));
}

Finding check_daemon() {
  if (!protocol::connect_to_daemon() && (errno == ENOENT || errno == ECONNREFUSED)) {
    return {"daemon", Level::warning, "none is running, so the library's reads go to the kernel",
            "start one with `pagecast serve`; `run` and `attach` need none"};
  }
  try {
    fetch_status("");
    return {"daemon", Level::ok, "running"};
  } catch (const Error& error) {
    return {"daemon", Level::warning, error.what(),
            "restart the daemon, and check that you may use its socket"};
  }
}

void read_twice(const std::string& path) {
  const UniqueFd fd = open_file(path, O_RDONLY);
  for (int pass = 0; pass < 2; ++pass) {
    lseek(fd.get(), 0, SEEK_SET);
    read_all(fd.get(), path);
  }
}

void check_known_answer(const std::string& directory, std::vector<Finding>& findings) {
  const ScratchDirectory scratch(directory);
  const std::string path = make_file(scratch);
  Capture capture({.target = {.paths = {scratch.path()}}, .layer = Layer::everything});
  for (const MissingHook& hook : capture.missing_hooks()) {
    findings.push_back({"hook", Level::warning, "no " + hook.events + " will be seen: " + hook.cause,
                        "use Linux 6.12 or later, or an older one that allows fentry programs"});
  }
  if (capture.missing_hooks().empty()) findings.push_back({"hooks", Level::ok, "all are there"});
  ChildProcess([&] { return read_twice(path), 0; }).wait();

  KernelCache kernel;
  KernelCounts counts;
  for (std::vector<Observation> batch; capture.poll(batch);) {
    for (const Observation& observation : batch) counts.add(kernel.apply(observation));
  }
  const auto pages = static_cast<int64_t>(kFileSize >> capture.page_shift());
  const int64_t fetched = counts.misses + counts.readahead_used;
  const std::string detail =
      fmt::format("in a cold and a warm read of {} pages, the probes counted {} fetched and {} hit", pages,
                  fetched, counts.hits);
  if (fetched == pages && counts.hits == pages) {
    findings.push_back({"known answer", Level::ok, detail});
  } else if (coherence_of(open_file(path, O_RDONLY).get()) == Coherence::while_leased ||
             !capture.missing_hooks().empty()) {
    findings.push_back({"known answer", Level::warning, detail,
                        "see to any missing hook, and name a directory on a disk with --dir"});
  } else {
    findings.push_back({"known answer", Level::failure, detail,
                        "do not trust record or attach on this kernel, and report it"});
  }
}

/// Runs a check, and turns an exception from it into a warning.
template <typename Check>
void run_check(const char* subject, const char* remedy, std::vector<Finding>& findings, Check check) {
  try {
    check();
  } catch (const std::exception& error) {
    findings.push_back({subject, Level::warning, error.what(), remedy});
  }
}

}  // namespace

std::vector<Finding> check_cache(const std::string& directory) {
  std::vector<Finding> findings = {check_kernel()};
  check_io_uring(findings);
  const uint64_t descriptors = hard_limit(RLIMIT_NOFILE);
  findings.push_back(ok_or_warning("descriptors", descriptors >= 4096, "up to " + format_count(descriptors),
                                   "raise `ulimit -Hn`: each cached open file takes one"));
  run_check("file system", "name a directory that you may write to with --dir", findings,
            [&] { check_files(directory, findings); });
  findings.push_back(check_daemon());
  return findings;
}

std::vector<Finding> check_probes(const std::string& directory) {
  const std::string lacking = missing_privileges();
  const size_t colon = lacking.find(": ");
  const bool has_types = std::filesystem::exists("/sys/kernel/btf/vmlinux");
  std::vector<Finding> findings = {
      ok_or_warning("BTF", has_types, has_types ? "present" : "absent, so there can be no probes",
                    "use a kernel built with CONFIG_DEBUG_INFO_BTF"),
      ok_or_warning("privileges", lacking.empty(),
                    lacking.empty() ? "enough for probes" : lacking.substr(0, colon),
                    lacking.empty() ? "" : lacking.substr(colon + 2))};
  if (has_types && lacking.empty())
    run_check("probes", "mend that if you need `record`, `attach` or steering; the cache works without them",
              findings, [&] { check_known_answer(directory, findings); });
  return findings;
}

}  // namespace pagecast
