#include "replay/real_io/real_io.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <pagecast/pagecast.hpp>

#include "base/files.hpp"
#include "base/memory_cap.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "common/histogram.hpp"
#include "replay/real_io/content.hpp"
#include "replay/real_io/private_daemon.hpp"
#include "report/progress.hpp"

namespace pagecast {
namespace {

/// A read that takes much longer than its copy has waited for the device. That holds whoever serves it.
bool is_stall(Nanos took, uint64_t bytes) {
  constexpr Nanos kFastestDevice = 15 * kMicrosecond;
  constexpr uint64_t kCopiedPerNano = 4;
  return took > kFastestDevice + static_cast<Nanos>(bytes / kCopiedPerNano);
}

/// `read_one(read, buffer)` returns the bytes that it read.
template <typename ReadOne>
Pass time_reads(const PackedTrace& trace, const char* label, Nanos start, ReadOne read_one) {
  std::vector<std::byte> buffer(std::ranges::max(trace.reads, {}, &FileRead::length).length);
  Progress progress(label);
  Histogram latency;
  Pass pass;
  for (const FileRead& read : trace.reads) {
    const auto bytes = std::span(buffer).first(read.length);
    const auto number = &read - trace.reads.data();
    const Nanos before = now();
    const size_t size = read_one(read, bytes);
    const Nanos took = now() - before;
    latency.record(took);
    if (is_stall(took, read.length)) ++pass.stalled_requests;
    if (size != read.length || !Content(read.file).matches(bytes, read.offset)) {
      throw Error(fmt::format("{}: read {} returned wrong bytes ({} at offset {})", label, number + 1, size,
                              read.offset));
    }
    pass.bytes += size;
    progress.update(ratio(number, trace.reads.size()));
  }
  pass.elapsed = now() - start;
  pass.p50 = latency.quantile(0.5);
  pass.p99 = latency.quantile(0.99);
  pass.p999 = latency.quantile(0.999);
  pass.device_bytes = device_bytes_read(getpid());
  return pass;
}

Pass read_through_kernel(const PackedTrace& trace, const std::vector<UniqueFd>& files) {
  return time_reads(trace, "kernel", now(), [&](const FileRead& read, std::span<std::byte> bytes) {
    return checked(pread(files[read.file].get(), bytes.data(), bytes.size(), static_cast<off_t>(read.offset)),
                   "pread");
  });
}

Pass read_through_cache(const PackedTrace& trace, const std::vector<UniqueFd>& descriptors, bool hints) {
  const Nanos start = now();
  std::vector<File> files;
  files.reserve(descriptors.size());
  for (const UniqueFd& fd : descriptors) files.push_back(File::from_descriptor(fd.get()));
  constexpr size_t kHintsPerCall = 4096;
  std::vector<pagecast_file_range> coming;
  for (size_t i = 0; hints && i < trace.reads.size(); ++i) {
    coming.push_back({files[trace.reads[i].file].get(), trace.reads[i].offset, trace.reads[i].length});
    if (coming.size() < kHintsPerCall && i + 1 < trace.reads.size()) continue;
    hint_sequence(coming);
    coming.clear();
  }
  Pass pass = time_reads(trace, "cache", start, [&](const FileRead& read, std::span<std::byte> bytes) {
    return files[read.file].read(bytes, static_cast<off_t>(read.offset));
  });
  const Stats stats = process_stats();
  pass.hits = stats.hits;
  pass.misses = stats.misses;
  pass.kernel_reads = stats.kernel_reads;
  return pass;
}

Pass run_side(Side side, const PackedTrace& trace, const std::vector<UniqueFd>& files,
              const RealIoOptions& options, const RealIoResult& limits) {
  for (const UniqueFd& file : files) {
    drop_from_kernel_cache(file.get());
    posix_fadvise(file.get(), 0, 0,
                  side == Side::kernel_without_readahead ? POSIX_FADV_RANDOM : POSIX_FADV_NORMAL);
  }
  std::optional<MemoryCap> cap;
  if (limits.memory_cap > 0) cap.emplace(limits.memory_cap);
  const auto enter_cap = [&] {
    if (cap) cap->enter();
  };
  if (side != Side::cache) {
    return compute_in_child([&] {
      enter_cap();
      return read_through_kernel(trace, files);
    });
  }
  const ScratchDirectory scratch(std::filesystem::temp_directory_path());
  std::vector<std::string> flags = options.serve_flags;
  flags.insert(flags.end(), {"--reserve", "--cache-size", std::to_string(limits.cache_bytes)});
  PrivateDaemon daemon(options.program, scratch / "socket", flags, enter_cap);
  const uint64_t read_at_start = device_bytes_read(daemon.process().pid());
  Pass pass = compute_in_child([&] {
    enter_cap();
    daemon.select();
    return read_through_cache(trace, files, options.hints);
  });
  pass.device_bytes += device_bytes_read(daemon.process().pid()) - read_at_start;
  return pass;
}

}  // namespace

uint64_t memory_cap_for(uint64_t cache_bytes) {
#ifdef __SANITIZE_ADDRESS__
  constexpr uint64_t kPrograms = kGiB;
#else
  constexpr uint64_t kPrograms = 48 * kMiB;
#endif
  return cache_bytes + cache_bytes / 16 + kPrograms;
}

RealIoResult replay_with_real_io(const PackedTrace& trace, const RealIoOptions& options) {
  if (trace.reads.empty()) throw Error("the trace has no reads to replay");
  // The daemon rounds its size down a little.
  const uint64_t roomy = trace.footprint() + trace.footprint() / 32 + 32 * kMiB;
  RealIoResult result{.cache_bytes = options.cache_bytes.value_or(std::min(roomy, available_memory() / 2))};
  if (options.cache_bytes) {
    try {
      // The reader's copy of its hints is not the cache's memory.
      const uint64_t cap = memory_cap_for(result.cache_bytes) + (options.hints ? 32 * trace.reads.size() : 0);
      const MemoryCap trial(cap);
      result.memory_cap = cap;
    } catch (const std::system_error& error) {
      result.warnings.push_back(
          fmt::format("the kernel's cache is not limited, which favours it ({})", error.what()));
    }
  }
  const std::vector<UniqueFd> files = make_backing_files(options.directory, trace.file_sizes);
  std::vector<Side> sides = options.sides;
  // It comes last, so that each side that was asked for keeps its place in the report.
  if (std::ranges::count(sides, Side::kernel) > 0) sides.push_back(Side::kernel_without_readahead);
  for (const Side side : sides) {
    Pass& pass = result.passes.emplace_back(run_side(side, trace, files, options, result));
    pass.side = side;
    if (pass.kernel_reads > 0) {
      result.warnings.push_back(
          fmt::format("the cache passed {} reads to the kernel; is {} on a local file system?",
                      format_count(pass.kernel_reads), options.directory));
    }
  }
  return result;
}

}  // namespace pagecast
