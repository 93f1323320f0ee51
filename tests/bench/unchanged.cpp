// Programs that nobody changed: alone, under `pagecast run`, and under `pagecast attach --steer`.

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "base/units.hpp"
#include "bench/workloads.hpp"

namespace pagecast::bench {
namespace {

Contender side(const std::string& name, Words command, const Words& program, const std::string& folder,
               const Measure& measure) {
  command.insert(command.end(), program.begin(), program.end());
  return {name, [=] {
            make_cold(folder);
            return measure(Arena(kUnchangedCache, false).run_for_text([&] { return output_of(command); }),
                           name);
          }};
}

}  // namespace

std::vector<Contender> unchanged_sides(const Words& program, const std::string& folder,
                                       const Measure& measure) {
  std::vector<Contender> all = {
      side("kernel", {}, program, folder, measure),
      side("run", {kProgram, "run", "--cache-size", std::to_string(kUnchangedCache), "--"}, program, folder,
           measure)};
  if (geteuid() == 0) {
    all.push_back(side("--steer", {kProgram, "attach", "--steer", "--"}, program, folder, measure));
  } else {
    fmt::print("SKIPPED --steer: it needs root\n");
  }
  return all;
}

namespace {

/// plain_reader prints "result RATE BYTES", and `attach` adds its report after that.
uint64_t device_bytes_in(const std::string& output) {
  const std::string_view mark = "result ";
  return std::stoull(output.substr(output.find(' ', output.rfind(mark) + mark.size())));
}

void compare_pattern(const Workload& pattern) {
  std::map<std::string, std::vector<uint64_t>> device_bytes;
  compare(pattern.title, pattern.unit,
          unchanged_sides(pattern.command, pattern.folder,
                          [&](const std::string& output, const std::string& side) {
                            device_bytes[side].push_back(device_bytes_in(output));
                            return pattern.speed(output);
                          }));
  for (auto& [side, bytes] : device_bytes) {
    std::ranges::sort(bytes);
    fmt::print("  {} read {} from the device\n", side, format_size(bytes[bytes.size() / 2]));
  }
  fmt::print("\n");
}

const Benchmark kUnchangedPatterns("patterns", [] { with_patterns(kPatterns, compare_pattern); });
const Benchmark kUnchangedSqlite("sqlite", [] { with_sqlite(compare_unchanged); });
const Benchmark kUnchangedRocksdb("rocksdb", [] { with_rocksdb(compare_unchanged); });

}  // namespace
}  // namespace pagecast::bench
