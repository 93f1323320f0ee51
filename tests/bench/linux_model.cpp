// The model `linux` of replay against the real kernel, on the same reads under the same memory cap.

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <cmath>

#include "base/text.hpp"
#include "base/units.hpp"
#include "bench/bench.hpp"
#include "bench/device_figures.hpp"
#include "bench/public_traces.hpp"
#include "common/error.hpp"
#include "replay/packed_reader.hpp"
#include "replay/simulation.hpp"
#include "replay/timed/simulated_device.hpp"

namespace pagecast::bench {
namespace {

struct Stalls {
  uint64_t reads = 0;
  uint64_t device_bytes = 0;
  Nanos think_time = 0;  ///< what the reads that did not stall took on average, beyond a simulated hit
};

uint64_t times_slept() {
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nvcsw;
}

/// Returns the readahead setting of the disk that holds the file, in bytes.
uint64_t readahead_setting(const std::string& path) {
  struct stat status {};
  checked(stat(path.c_str(), &status), "stat");
  const std::string device = fmt::format("/sys/dev/block/{}:{}/", major(status.st_dev), minor(status.st_dev));
  for (const char* queue : {"queue", "../queue"}) {
    if (const auto text = read_text(device + queue + "/read_ahead_kb")) return number_after(*text, "") * kKiB;
  }
  throw Error(path + " is not on a block device (set BENCH_DIR)");
}

/// `advice` is for posix_fadvise. A read counts as stalled if it slept.
Stalls through_the_kernel(const PackedTrace& trace, const DataFile& data, uint64_t cap_bytes, int advice) {
  data.make_cold();
  MemoryCap cap(cap_bytes);
  return compute_in_child([&] {
    std::vector<std::byte> buffer(std::ranges::max(trace.reads, {}, &FileRead::length).length);
    const UniqueFd file = open_file(data.path(), O_RDONLY);
    posix_fadvise(file.get(), 0, 0, advice);
    cap.enter();
    Stalls stalls;
    uint64_t slept = times_slept();
    Nanos time = now();
    Nanos thinking = 0;
    for (const FileRead& read : trace.reads) {
      checked(pread(file.get(), buffer.data(), read.length, static_cast<off_t>(read.offset)), "pread");
      const uint64_t slept_before = std::exchange(slept, times_slept());
      const Nanos before = std::exchange(time, now());
      if (slept > slept_before) {
        ++stalls.reads;
      } else {
        thinking += time - before - time_of_hit(read.length);
      }
    }
    stalls.think_time = std::max<Nanos>(std::llround(ratio(thinking, trace.reads.size() - stalls.reads)), 0);
    stalls.device_bytes = device_bytes_read(getpid());
    return stalls;
  });
}

Stalls through_the_model(const PackedTrace& trace, uint64_t cap_bytes, uint64_t readahead,
                         const Timing& timing) {
  PackedReader reader(trace);
  const CacheCounts counts = simulate(reader, {.sizes = {{static_cast<uint32_t>(cap_bytes / kPage)}},
                                               .evict = {kLinux},
                                               .device = timing.device,
                                               .think_time = timing.think_time,
                                               .readahead = readahead})
                                 .runs[0]
                                 .counts;
  return {counts.waited_requests, counts.device_bytes};
}

/// Requires a trace of one file.
void compare_with_the_kernel(const std::string& name, const PackedTrace& trace, uint64_t cap_bytes,
                             const DeviceModel& device) {
  const DataFile data((trace.footprint() + kPage - 1) / kPage * kPage);
  const uint64_t setting = readahead_setting(data.path());
  for (const auto& [advice, readahead] : {std::pair{POSIX_FADV_RANDOM, uint64_t{0}},
                                          {POSIX_FADV_NORMAL, setting},
                                          {POSIX_FADV_SEQUENTIAL, 2 * setting}}) {
    const Stalls real = through_the_kernel(trace, data, cap_bytes, advice);
    const Stalls model = through_the_model(trace, cap_bytes, readahead, {device, real.think_time});
    fmt::print("  {:14} {:>9} {:>9} {:>9} {:>9} {:5.2f} {:>9} {:>9} {:5.2f}\n", name, format_size(cap_bytes),
               format_size(readahead), format_count(real.reads), format_count(model.reads),
               ratio(model.reads, real.reads), format_size(real.device_bytes),
               format_size(model.device_bytes), ratio(model.device_bytes, real.device_bytes));
  }
}

/// Reads `length` bytes at every `stride`-th byte of a file of `bytes`, `passes` times over.
PackedTrace passes_over(uint64_t bytes, uint32_t length, uint64_t stride, int passes) {
  PackedTrace trace{.file_sizes = {bytes}};
  for (int pass = 0; pass < passes; ++pass) {
    for (uint64_t offset = 0; offset < bytes; offset += stride) trace.reads.push_back({offset, length});
  }
  return trace;
}

void linux_model() {
  struct Public {
    const char* name;
    const char* file;
    uint32_t page_shift;
    uint64_t cap_bytes;
  };
  const DeviceModel device = parse_device(measure_device());
  fmt::print("the model of Linux against the kernel, on {}\n", device.describe());
  fmt::print("  {:14} {:>9} {:>9} {:>9} {:>9} {:5} {:>9} {:>9} {:5}\n", "", "cap", "readahead", "stalls",
             "model", "ratio", "bytes", "model", "ratio");
  for (const Public& each :
       {Public{"P2", "P2.lis.zst", 12, 128 * kMiB}, Public{"P3", "P3.lis.zst", 12, 64 * kMiB},
        Public{"OLTP", "OLTP.lis.zst", 9, 16 * kMiB},
        Public{"cloudPhysicsIO", "cloudPhysicsIO.csv.zst", 12, 128 * kMiB}}) {
    if (!is_chosen(each.name)) continue;
    for (const TraceOptions& input : find_traces({each.file}))
      compare_with_the_kernel(each.name, pack(*open_trace(input), each.page_shift), each.cap_bytes, device);
  }
  const auto pattern = [&](const std::string& name, uint64_t variant, const PackedTrace& trace,
                           uint64_t cap_bytes) {
    if (is_chosen(name))
      compare_with_the_kernel(fmt::format("{} {}K", name, variant / kKiB), trace, cap_bytes, device);
  };
  for (const uint32_t length : {4096, 65536}) {
    pattern("scan", length, passes_over(256 * kMiB, length, length, 1), 64 * kMiB);
    pattern("loop", length, passes_over(80 * kMiB, length, length, 4), 64 * kMiB);
  }
  for (const uint64_t stride : {2 * kPage, 4 * kPage, 16 * kPage})
    pattern("stride", stride, passes_over(256 * kMiB, kPage, stride, 2), 8 * kMiB);
  fmt::print("\n");
}

const Benchmark kLinuxModel("linux-model", linux_model);

}  // namespace
}  // namespace pagecast::bench
