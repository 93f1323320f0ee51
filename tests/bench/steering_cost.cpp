// What the steering service costs when it has nothing to gain, and its memory over many files.

#include <fcntl.h>
#include <fmt/core.h>

#include "bench/readers.hpp"

namespace pagecast::bench {
namespace {

/// A service that steers one cgroup.
class SteeringProcess {
 public:
  explicit SteeringProcess(const MemoryCap& target)
      : process_([&]() -> int {
          setenv("PAGECAST_STEER_DIR", folder_.path().c_str(), 1);
          dup2(open_file("/dev/null", O_WRONLY).get(), STDERR_FILENO);
          execute({kProgram, "steer", "--cgroup", target.path()});
        }) {
    while (!std::filesystem::exists(folder_ / "status.json")) {
      if (!process_.running()) throw Error("pagecast steer failed (it needs root)");
      usleep(10'000);
    }
  }

  Nanos processor_time() const { return std::stoll(read_process_file(process_.pid(), "schedstat")); }
  uint64_t resident_bytes() const { return process_status(process_.pid(), "VmRSS").at(0) * kKiB; }

 private:
  ScratchDirectory folder_{std::filesystem::temp_directory_path()};
  ChildProcess process_;
};

void steering_cost() {
  const MemoryCap target(kGiB);
  const MemoryCap other(kGiB);
  const DataFile data(16 * kMiB);
  const Order order = shuffled(data.pages(), data.pages());
  Nanos used = 0;
  Nanos elapsed = 0;
  const auto hot_reads = [&](const MemoryCap& cgroup, bool steered) {
    return [&, steered] {
      std::optional<SteeringProcess> service;
      if (steered) service.emplace(target);
      used -= steered ? service->processor_time() : 0;
      const Nanos start = now();
      const double rate = compute_in_child([&] {
        cgroup.enter();
        const UniqueFd fd = open_file(data.path(), O_RDONLY);
        time_pread(fd.get(), order, 16);
        return time_pread(fd.get(), order, 128);
      });
      used += steered ? service->processor_time() : 0;
      elapsed += steered ? now() - start : 0;
      return rate;
    };
  };
  compare("hot 4 KiB reads", "reads/s",
          {{"alone", hot_reads(target, false)},
           {"inside the target", hot_reads(target, true)},
           {"outside it", hot_reads(other, true)}});
  fmt::print("the service used {:.2f}% of a core meanwhile\n\n", 100 * ratio(used, elapsed));
}

void steering_memory() {
  constexpr int kSteps = 4;
  constexpr int kFilesPerStep = 250'000;
  const MemoryCap target(256 * kMiB);
  const DataFile data(0);
  const SteeringProcess service(target);
  fmt::print("the service holds {} at the start\n", format_size(service.resident_bytes()));
  for (int step = 1; step <= kSteps; ++step) {
    compute_in_child([&] {
      target.enter();
      for (int file = 0; file < kFilesPerStep; ++file) {
        // A hole is a miss that needs no device.
        const std::string path = fmt::format("{}/{}-{}", data.folder(), step, file);
        const UniqueFd fd = open_file(path, O_RDWR | O_CREAT);
        char byte = 0;
        if (ftruncate(fd.get(), kPage) != 0 || pread(fd.get(), &byte, 1, 0) != 1) throw_errno(path);
        unlink(path.c_str());
      }
      return 0;
    });
    fmt::print("and {} after {} files\n", format_size(service.resident_bytes()),
               format_count(uint64_t{kFilesPerStep} * step));
  }
  fmt::print("\n");
}

const Benchmark kSteeringCost("steering-cost", steering_cost);
const Benchmark kSteeringMemory("steering-memory", steering_memory);

}  // namespace
}  // namespace pagecast::bench
