#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/files.hpp"
#include "base/memory_cap.hpp"
#include "replay/real_io/private_daemon.hpp"

namespace pagecast::bench {

inline constexpr uint64_t kPage = 4096;
inline constexpr const char* kProgram = PAGECAST_BUILD_DIR "/pagecast";
/// Has the name of the benchmark that is running.
inline constexpr const char* kBenchmarkVariable = "BENCH_NAME";

/// A scratch directory with one file of checkable content, Content(0).
class DataFile {
 public:
  explicit DataFile(uint64_t size);

  const std::string& path() const { return path_; }
  const std::string& folder() const { return directory_.path(); }
  uint64_t pages() const { return size_ / kPage; }
  void make_cold() const;

 private:
  ScratchDirectory directory_;
  std::string path_;
  uint64_t size_;
};

/// The memory, and if wanted the daemon, for one sample. Every side of a comparison gets the same.
class Arena {
 public:
  Arena(uint64_t cache_bytes, bool with_daemon, std::vector<std::string> flags = {});

  /// Runs `body` in a new process inside the cap, as a client of the daemon.
  double run(const std::function<double()>& body);
  std::string run_for_text(const std::function<std::string()>& body);
  pid_t daemon_pid() { return daemon_->process().pid(); }

 private:
  void enter();

  ScratchDirectory directory_;
  std::optional<MemoryCap> cap_;
  std::optional<PrivateDaemon> daemon_;
};

using Words = std::vector<std::string>;

/// Runs a command and returns its standard output. Throws if it fails.
std::string output_of(const Words& command);

/// Drops every file below the folder from the kernel's cache.
void make_cold(const std::string& folder);

/// Whether BENCH_PATTERN is unset or has this name in its comma-separated list.
bool is_chosen(const std::string& name);

/// Returns BENCH_ROUNDS, or else `usual`.
int rounds(int usual = 5);

/// Requires at least one sample.
double median(std::vector<double> samples);

struct Contender {
  std::string name;
  std::function<double()> sample;
};

/// Lets the contenders take turns until a difference of 10% would show, or for BENCH_ROUNDS. It prints their
/// medians and the ratio of each to the first, and appends the samples to the file BENCH_RESULTS.
void compare(const std::string& title, const std::string& unit, const std::vector<Contender>& contenders);

/// Takes a program's output, and the name of its side.
using Measure = std::function<double(const std::string& output, const std::string& side)>;

/// Runs a program from cold under one memory cap: alone, under `run`, and for root under `attach --steer`.
std::vector<Contender> unchanged_sides(const Words& program, const std::string& folder,
                                       const Measure& measure);

/// Defining a constant of this type makes `run` available on the command line under `name`.
struct Benchmark {
  Benchmark(const std::string& name, void (*run)());
};

}  // namespace pagecast::bench
