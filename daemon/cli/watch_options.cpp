#include "cli/watch_options.hpp"

#include "base/units.hpp"
#include "common/error.hpp"

namespace pagecast {

void declare_watch_options(Arguments& arguments, WatchOptions& options) {
  Target& target = options.capture.target;
  arguments.list("--pid", "N,..", "A process and its descendants", [&target](const std::string& text) {
    target.pids.push_back(static_cast<pid_t>(parse_integer(text, 1, PAGECAST_MAX_PIDS - 1)));
  });
  arguments.option("--unit", "NAME", "The processes of a systemd unit, now or when it starts",
                   [&target](const std::string& text) { target.units.push_back(text); });
  arguments.option("--container", "NAME", "The processes of a container, now or when it starts",
                   [&target](const std::string& text) { target.containers.push_back(text); });
  arguments.option("--cgroup", "PATH", "The processes in a cgroup and below it",
                   [&target](const std::string& text) { target.cgroups.push_back(text); });
  arguments.option("--path", "DIR", "The files under a directory, whoever uses them",
                   [&target](const std::string& text) { target.paths.push_back(text); });
  arguments.flag("--all", "Every process", target.all);
  arguments.operands("PROGRAM", "After --, a program to run and watch", options.program, /*required=*/false);
  arguments.option("--duration", "TIME", "Stop after this long, as in 30s or 5m",
                   [&options](const std::string& text) { options.duration = parse_duration(text); });
  arguments.option("--buffer-size", "SIZE",
                   "For events on their way from the kernel (default: 32MiB for record, less for attach)",
                   [&options](const std::string& text) {
                     options.capture.buffer_bytes = 1U << parse_page_shift(text, 64 * kKiB, kGiB);
                   });
}

void check_watch_options(const WatchOptions& options) {
  if (options.capture.target.empty() && options.program.empty()) {
    throw UsageError(
        "a target is needed: --pid N, --unit NAME, --container NAME, --cgroup PATH, --path DIR, --all, or -- "
        "PROGRAM");
  }
}

}  // namespace pagecast
