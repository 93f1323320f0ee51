// What `auto` costs, and what each of its parts contributes.

#include <fcntl.h>

#include <cmath>
#include <pagecast/pagecast.hpp>

#include "base/parallel.hpp"
#include "base/units.hpp"
#include "bench/bench.hpp"
#include "bench/public_traces.hpp"
#include "policy/auto/auto_evictor.hpp"
#include "policy/prefetch/prefetchers.hpp"
#include "predict/reuse/reuse_model.hpp"
#include "predict/streams/stream_model.hpp"
#include "replay/predictions.hpp"
#include "replay/simulated_cache.hpp"
#include "report/table.hpp"

namespace pagecast::bench {
namespace {

struct Loaded {
  std::vector<Step> steps;
  uint32_t pages = 0;
};

std::vector<Loaded> load(const std::vector<std::string>& names, uint32_t page_shift, bool reads_only) {
  std::vector<Loaded> all;
  for (const TraceOptions& options : find_traces(names)) {
    const auto trace = open_trace(options);
    // OLTP gives one id a row.
    AccessReader reader(*trace, options.paths[0].ends_with("OLTP.lis.zst") ? 9 : page_shift, reads_only);
    reader.read(all.emplace_back().steps, SIZE_MAX);
    all.back().pages = static_cast<uint32_t>(reader.counts().unique_pages);
  }
  return all;
}

std::vector<Loaded> eviction_traces() {
  return load({"P2.lis.zst", "P3.lis.zst", "OLTP.lis.zst", "cloudPhysicsIO.csv.zst", "DTRS100M.trace.zst",
               "multi2.trace.gz", "sprite.trace.gz"},
              12, false);
}

CacheCounts play(Policy policy, const Loaded& trace, uint32_t pages,
                 const Predictions* predictions = nullptr) {
  SimulatedCache cache(std::move(policy), pages);
  cache.play(trace.steps, predictions);
  return cache.counts();
}

void eviction_parts(const std::vector<Loaded>& traces) {
  const std::vector<std::pair<std::string, FeatureGroup>> parts = {
      {"auto", FeatureGroup::none},
      {"without gaps", FeatureGroup::gaps},
      {"without counts", FeatureGroup::counts},
      {"without the request", FeatureGroup::request},
      {"without the place", FeatureGroup::place}};
  std::vector<std::vector<double>> closed(2 * traces.size());
  parallel_for(closed.size(), [&](size_t i) {
    const Loaded& trace = traces[i / 2];
    const uint32_t pages = trace.pages / (i % 2 == 0 ? 100 : 10);
    const Future future(trace.steps);
    const Predictions truth(future, {}, {.next_use = true}, pages, 0);
    const uint64_t lru = play(make_policy({"lru", "none"}), trace, pages).misses;
    const uint64_t opt = play(make_policy({"opt", "none"}), trace, pages, &truth).misses;
    const auto add = [&](Policy policy) {
      closed[i].push_back(
          ratio(static_cast<int64_t>(lru - play(std::move(policy), trace, pages).misses), lru - opt));
    };
    for (const auto& [name, group] : parts) add({make_auto_evictor(group)});
    add(make_policy({"s3fifo", "none"}));
  });
  Table table({"eviction", "share of the gap closed"});
  for (size_t part = 0; part <= parts.size(); ++part) {
    double sum = 0;
    for (const auto& each : closed) sum += each[part];
    table.add({part < parts.size() ? parts[part].first : "s3fifo",
               fmt::format("{:.3f}", ratio(sum, closed.size()))});
  }
  fmt::print("{}\n", table.render());
}

void prefetch_parts(const std::vector<Loaded>& traces) {
  const std::vector<std::tuple<std::string, uint32_t, std::string>> parts = {
      {"auto", 0b1111, "auto"},
      {"without runs", 0b1100, "auto"},
      {"without deltas", 0b1011, "auto"},
      {"without the history", 0b0111, "auto"},
      {"only the rest of the request", 0, "auto"},
      {"evicting by lru", 0b1111, "lru"}};
  std::vector<Table::Row> rows(parts.size());
  parallel_for(parts.size(), [&](size_t i) {
    const auto& [name, kinds, evict] = parts[i];
    double misses = 1;
    double fetched = 1;
    for (const Loaded& trace : traces) {
      for (const uint32_t pages : {64, 4096}) {
        Policy policy = make_policy({evict, "none", 1});
        policy.prefetchers.push_back(make_stream_prefetcher(kinds));
        const CacheCounts ours = play(std::move(policy), trace, pages);
        const CacheCounts next = play(make_policy({"lru", "next"}), trace, pages);
        misses *= ratio(ours.misses, next.misses);
        fetched *= ratio(ours.misses + ours.prefetched, next.misses + next.prefetched);
      }
    }
    const auto mean = [&](double product) {
      return fmt::format("{:.3f}", std::pow(product, ratio(1, 2 * traces.size())));
    };
    rows[i] = {name, mean(misses), mean(fetched)};
  });
  Table table({"against lru with next", "misses", "fetched"});
  for (const Table::Row& row : rows) table.add(row);
  fmt::print("{}\n", table.render());
}

uint64_t resident_memory(pid_t pid) {
  const std::string status = read_text(fmt::format("/proc/{}/status", pid)).value();
  uint64_t bytes = 0;
  for (const std::string key : {"RssAnon:", "RssShmem:"})
    bytes += kKiB * std::stoull(status.substr(status.find(key) + key.size()));
  return bytes;
}

void auto_parts() {
  if (const auto traces = eviction_traces(); !traces.empty()) eviction_parts(traces);
  const auto traces =
      load({"P2.lis.zst", "P3.lis.zst", "cloudPhysicsIO.csv.zst", "DTRS100M.trace.zst"}, 14, true);
  if (!traces.empty()) prefetch_parts(traces);
}

void auto_speed() {
  const auto traces = eviction_traces();
  if (traces.empty()) return;
  const auto side = [&](const std::string& evict, const std::string& prefetch) {
    return Contender{evict + ", prefetch " + prefetch, [=, &traces] {
                       const Nanos start = now();
                       uint64_t accesses = 0;
                       for (const Loaded& trace : traces) {
                         for (const uint32_t share : {100, 10})
                           play(make_policy({evict, prefetch}), trace, trace.pages / share);
                         accesses += 2 * trace.steps.size();
                       }
                       return ratio(now() - start, accesses);
                     }};
  };
  compare("public traces, at 1% and 10%", "ns an access",
          {side("lru", "none"), side("auto", "none"), side("auto", "auto")});
}

/// Prints what a daemon holds beside its pages when it is new, and after reads that fill a small cache.
void fixed_memory() {
  constexpr uint64_t kCache = 16 * kMiB;
  const DataFile data(4 * kCache);
  Arena arena(kCache, true);
  const uint64_t at_start = resident_memory(arena.daemon_pid());
  arena.run([&] {
    const File file(data.path());
    std::array<std::byte, kPage> buffer{};
    Random random(1);
    for (int i = 0; i < 50'000; ++i) file.read(buffer, random.below(data.pages()) * kPage);
    return 0.0;
  });
  fmt::print("a daemon's fixed memory: {} at the start, {} beside a full cache of {}\n\n",
             format_size(at_start), format_size(resident_memory(arena.daemon_pid()) - kCache),
             format_size(kCache));
}

void metadata() {
  Table table({"cache", "metadata", "limit"});
  for (const uint64_t size : {kGiB, 10 * kGiB}) {
    if (size > available_memory() * 2 / 3) {
      fmt::print("SKIPPED {}: there is too little memory\n", format_size(size));
      continue;
    }
    // Holes, so that it needs no disk.
    const DataFile data(0);
    std::filesystem::resize_file(data.path(), 2 * size);
    // With room to spare, or the daemon would give pages back.
    Arena arena(size + size / 8, true, {"--cache-size", std::to_string(size)});
    arena.run([&] {
      const File file(data.path());
      std::vector<std::byte> buffer(256 * kKiB);
      for (uint64_t offset = 0; offset < size + size / 4; offset += buffer.size()) file.read(buffer, offset);
      // Enough single pages to fill the history.
      Random random(1);
      for (int i = 0; i < 20'000'000; ++i) file.read(std::span(buffer).first(1), random.below(size / 2));
      return 0.0;
    });
    table.add({format_size(size), format_size(resident_memory(arena.daemon_pid()) - size),
               format_size(size / 20 + 24 * kMiB)});
  }
  fmt::print("{}\n", table.render());
}

const Benchmark kAutoSpeed("auto", auto_speed);
const Benchmark kAutoParts("auto-parts", auto_parts);
const Benchmark kFixedMemory("fixed-memory", fixed_memory);
const Benchmark kMetadata("metadata", metadata);

}  // namespace
}  // namespace pagecast::bench
