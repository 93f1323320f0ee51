// The speed and memory of `pagecast replay`, as whole runs of the program on one core.

#include <fcntl.h>
#include <fmt/core.h>
#include <sched.h>
#include <sys/resource.h>

#include "base/units.hpp"
#include "bench/bench.hpp"
#include "common/error.hpp"

namespace pagecast::bench {
namespace {

struct Cost {
  Nanos time = 0;
  uint64_t memory = 0;
};

Cost run_on_one_core(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), kProgram);
  // In a child of its own, whose only child is the program.
  return compute_in_child([&] {
    cpu_set_t core;
    CPU_ZERO(&core);
    CPU_SET(sched_getcpu(), &core);
    sched_setaffinity(0, sizeof core, &core);
    const Nanos start = now();
    ChildProcess program([&]() -> int {
      dup2(open_file("/dev/null", O_WRONLY).get(), STDOUT_FILENO);
      execute(arguments);
    });
    if (program.wait() != 0) throw Error("pagecast " + arguments[1] + " failed");
    rusage usage{};
    getrusage(RUSAGE_CHILDREN, &usage);
    return Cost{now() - start, usage.ru_maxrss * kKiB};
  });
}

class ZipfTrace {
 public:
  ZipfTrace(uint64_t length, const std::string& name) : length_(length), path_(directory_ / name) {
    run_on_one_core(
        {"generate", "zipf", "--pages", "1000000", "--length", std::to_string(length), "-o", path_});
  }

  Cost replay(const std::string& evict) const {
    return run_on_one_core({"replay", path_, "--cache-pages", "100000", "--evict", evict});
  }

  Contender contender(const std::string& name, const std::string& evict) const {
    return {name, [this, evict] { return ratio(length_, to_seconds(replay(evict).time)); }};
  }

 private:
  ScratchDirectory directory_{PAGECAST_BUILD_DIR};
  uint64_t length_;
  std::string path_;
};

void simulation_speed() {
  const ZipfTrace native(20'000'000, "z.pclog");
  const ZipfTrace oracle(20'000'000, "z.oracleGeneral");
  const ZipfTrace text(20'000'000, "z.txt");
  compare("replay on one core", "accesses/s",
          {native.contender("lru, native log", "lru"), oracle.contender("lru, oracleGeneral", "lru"),
           text.contender("lru, text", "lru"), native.contender("s3fifo, native log", "s3fifo"),
           oracle.contender("s3fifo, oracleGeneral", "s3fifo")});
}

void simulation_scaling() {
  const ZipfTrace shorter(5'000'000, "z.pclog");
  const ZipfTrace longer(50'000'000, "z.pclog");
  compare("s3fifo, by length", "accesses/s",
          {shorter.contender("5 million", "s3fifo"), longer.contender("50 million", "s3fifo")});
  fmt::print("peak memory: {} for 5 million accesses, {} for 50 million\n\n",
             format_size(shorter.replay("s3fifo").memory), format_size(longer.replay("s3fifo").memory));
}

const Benchmark kSimulationSpeed("replay", simulation_speed);
const Benchmark kSimulationScaling("replay-length", simulation_scaling);

}  // namespace
}  // namespace pagecast::bench
