// What a hit and an idle daemon cost the rest of the machine.

#include <fmt/core.h>
#include <sys/prctl.h>

#include <csignal>

#include "base/text.hpp"
#include "bench/readers.hpp"
#include "replay/real_io/real_io.hpp"

namespace pagecast::bench {
namespace {

bool is_traced() {
  return read_text("/proc/self/status").value_or("").find("TracerPid:\t0\n") == std::string::npos;
}

Nanos cpu_time_of(pid_t pid) {
  clockid_t clock{};
  clock_getcpuclockid(pid, &clock);
  return read_clock(clock);
}

double idle_share(pid_t daemon) {
  sleep(1);
  const Nanos start = now();
  const Nanos used = cpu_time_of(daemon);
  sleep(3);
  return 100 * ratio(cpu_time_of(daemon) - used, now() - start);
}

void system_calls() {
  constexpr uint64_t kPasses = 256;
  const DataFile data(16 * kMiB);
  const std::string log = data.path() + ".strace";
  const Order order = shuffled(data.pages(), data.pages());
  Arena(64 * kMiB, true).run([&] {
    const File file(data.path());
    time_pagecast(file, order, 2);
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    ChildProcess tracer([&, pid = getpid()]() -> int {
      execute({"strace", "-qq", "-o", log, "-p", std::to_string(pid)});
    });
    while (!is_traced()) {
      if (!tracer.running()) throw Error("strace could not attach");
    }
    usleep(100'000);
    // These two calls mark the span in strace's log.
    getppid();
    time_pagecast(file, order, kPasses);
    getppid();
    tracer.signal(SIGTERM);
    return tracer.wait();
  });
  const std::vector<std::string> calls = split(read_text(log).value_or(""), '\n');
  const auto is_mark = [](const std::string& call) { return call.starts_with("getppid("); };
  if (std::ranges::count_if(calls, is_mark) != 2) throw Error("strace did not see both marks");
  const auto first = std::ranges::find_if(calls, is_mark) + 1;
  fmt::print("system calls seen by strace in {} hits: {}\n\n", format_count(kPasses * order.size()),
             std::find_if(first, calls.end(), is_mark) - first);
}

void idle_daemon() {
  const DataFile data(16 * kMiB);
  // The less memory is left, the more often the daemon looks.
  for (const uint64_t cache : {64 * kMiB, 4 * kGiB}) {
    Arena arena(cache, true);
    const double with_client = arena.run([&, daemon = arena.daemon_pid()] {
      const File file(data.path());
      time_pagecast(file, sequential(data.pages()));
      return idle_share(daemon);
    });
    fmt::print(
        "idle daemon: {:.3f}% of a core with a file open, {:.3f}% with no client, {} below its limit\n",
        with_client, idle_share(arena.daemon_pid()),
        format_size(memory_cap_for(cache) - data.pages() * kPage));
  }
  fmt::print("\n");
}

const Benchmark kSystemCalls("syscalls", system_calls);
const Benchmark kIdleDaemon("idle", idle_daemon);

}  // namespace
}  // namespace pagecast::bench
