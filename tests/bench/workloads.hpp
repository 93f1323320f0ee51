#pragma once

#include "bench/bench.hpp"

namespace pagecast::bench {

/// The cache size from which the memory cap of unchanged programs follows.
inline constexpr uint64_t kUnchangedCache = 256 << 20;

/// The same for programs that are to have all the memory that they want.
inline constexpr uint64_t kAmpleMemory = uint64_t{4} << 30;

/// The patterns of `plain_reader` that `patterns` measures.
inline const Words kPatterns = {"stride", "backwards", "repeat", "loop",      "mapped-loop",
                                "hot",    "uniform",   "zipf",   "sequential"};

/// A program that knows nothing of pagecast, with its data in place.
struct Workload {
  std::string name;  ///< for BENCH_PATTERN
  std::string title;
  std::string unit;
  Words command;
  std::string folder;  ///< of the data
  /// Takes the program's output, and returns the speed of its last passes in `unit`. If it is unset, only the
  /// whole run is timed.
  std::function<double(const std::string&)> speed;
  /// If set, does the program's work with its reads announced through the library, and returns like output.
  std::function<std::string()> hinted;
  uint64_t cache = kUnchangedCache;  ///< from which its memory cap follows
  bool warm = false;                 ///< the data is to stay cached between runs
};

/// Each of these makes the data of the workloads that BENCH_PATTERN chooses, and passes them to `use` in
/// turn.
using UseWorkload = std::function<void(const Workload&)>;
void with_patterns(const Words& patterns, const UseWorkload& use);
void with_sqlite(const UseWorkload& use);
void with_rocksdb(const UseWorkload& use);
void with_programs(const UseWorkload& use);
void with_everyday_commands(const UseWorkload& use);
void with_python_loops(const UseWorkload& use);

/// Compares a workload's speed alone, under `run` and under `attach --steer`.
void compare_unchanged(const Workload& workload);

}  // namespace pagecast::bench
