#include "bench/bench.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "common/error.hpp"
#include "replay/real_io/content.hpp"
#include "replay/real_io/real_io.hpp"
#include "support/programs.hpp"

namespace pagecast::bench {
namespace {

std::string setting(const char* name, const char* fallback) {
  const char* value = std::getenv(name);
  return value == nullptr ? fallback : value;
}

}  // namespace

DataFile::DataFile(uint64_t size)
    : directory_(setting("BENCH_DIR", PAGECAST_BUILD_DIR)), path_(directory_ / "data"), size_(size) {
  Content(0).write(open_file(path_, O_WRONLY | O_CREAT).get(), size, path_);
}

void DataFile::make_cold() const { drop_from_kernel_cache(open_file(path_, O_RDONLY).get()); }

Arena::Arena(uint64_t cache_bytes, bool with_daemon, std::vector<std::string> flags)
    : directory_(std::filesystem::temp_directory_path()) {
  try {
    cap_.emplace(memory_cap_for(cache_bytes));
  } catch (const std::system_error& error) {
    static bool warned = false;
    if (!std::exchange(warned, true))
      fmt::print("NO MEMORY CAP, which favours the kernel: {}\n", error.what());
  }
  if (!with_daemon) return;
  if (std::ranges::count(flags, "--cache-size") == 0)
    flags.insert(flags.end(), {"--cache-size", std::to_string(cache_bytes)});
  daemon_.emplace(kProgram, directory_ / "socket", flags, [this] {
    if (cap_) cap_->enter();
  });
}

void Arena::enter() {
  if (cap_) cap_->enter();
  // Without a daemon of its own it must not find another.
  setenv("PAGECAST_SOCKET", (directory_ / "socket").c_str(), 1);
}

double Arena::run(const std::function<double()>& body) {
  return compute_in_child([&] { return enter(), body(); });
}

std::string Arena::run_for_text(const std::function<std::string()>& body) {
  return run_in_child([&] { return enter(), body(); });
}

std::string output_of(const Words& command) {
  const test::Finished finished = test::run(command);
  if (finished.status != 0) throw Error(command[0] + " failed: " + finished.err);
  return finished.out;
}

void make_cold(const std::string& folder) {
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file()) drop_from_kernel_cache(open_file(entry.path(), O_RDONLY).get());
  }
}

bool is_chosen(const std::string& name) {
  return (',' + setting("BENCH_PATTERN", name.c_str()) + ',').find(',' + name + ',') != std::string::npos;
}

int rounds(int usual) {
  return std::max(1, std::stoi(setting("BENCH_ROUNDS", std::to_string(usual).c_str())));
}

double median(std::vector<double> samples) {
  std::ranges::sort(samples);
  return (samples[(samples.size() - 1) / 2] + samples[samples.size() / 2]) / 2;
}

}  // namespace pagecast::bench
