// Lets the sides of a comparison take turns until their ratios are known well enough.

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <numeric>

#include "base/units.hpp"
#include "bench/bench.hpp"
#include "protocol/endpoint.hpp"
#include "report/table.hpp"

namespace pagecast::bench {
namespace {

using Samples = std::vector<double>;

constexpr size_t kFewestTurns = 3;
constexpr size_t kMostTurns = 25;
/// A comparison begins no further turn after so long, but for the fewest.
constexpr Nanos kLongestComparison = 45 * kSecond;

/// Whether a side is far from the first in every turn, or a difference of 10% would be outside its error.
bool is_settled(const Samples& side, const Samples& first) {
  constexpr double kFar = 0.25;
  constexpr size_t kTurnsToKnowError = 5;
  Samples logs(side.size());
  std::ranges::transform(side, first, logs.begin(),
                         [](double one, double other) { return std::log(one / other); });
  if (std::ranges::min(logs) > kFar || std::ranges::max(logs) < -kFar) return true;
  const auto count = static_cast<double>(logs.size());
  const double mean = std::reduce(logs.begin(), logs.end()) / count;
  double squares = 0;
  for (const double each : logs) squares += (each - mean) * (each - mean);
  // Twice the standard error of a median, which is a quarter more than that of a mean.
  return logs.size() >= kTurnsToKnowError && 2.5 * std::sqrt(squares / (count - 1) / count) < std::log(1.1);
}

std::vector<Samples> take_turns(const std::vector<Contender>& contenders) {
  const bool is_fixed = !protocol::environment("BENCH_ROUNDS").empty();
  std::vector<Samples> samples(contenders.size());
  const Nanos deadline = now() + kLongestComparison;
  const auto needs_more = [&] {
    const size_t turns = samples[0].size();
    if (is_fixed) return std::cmp_less(turns, rounds());
    return turns < kFewestTurns ||
           (turns < kMostTurns && now() < deadline &&
            !std::all_of(samples.begin() + 1, samples.end(),
                         [&](const Samples& side) { return is_settled(side, samples[0]); }));
  };
  while (needs_more()) {
    for (size_t i = 0; i < contenders.size(); ++i) samples[i].push_back(contenders[i].sample());
  }
  return samples;
}

/// For scripts/figures.py.
void record(nlohmann::ordered_json comparison) {
  const std::string path = protocol::environment("BENCH_RESULTS");
  if (path.empty()) return;
  comparison["benchmark"] = protocol::environment(kBenchmarkVariable);
  comparison["device"] = protocol::environment("BENCH_DEVICE");
  write_all(open_file(path, O_WRONLY | O_CREAT | O_APPEND).get(), comparison.dump() + '\n', path);
}

}  // namespace

void compare(const std::string& title, const std::string& unit, const std::vector<Contender>& contenders) {
  const std::vector<Samples> samples = take_turns(contenders);
  const auto figure = [](double value) {
    return value < 100 ? fmt::format("{:.2f}", value) : format_count(static_cast<uint64_t>(value));
  };
  Table table(
      {fmt::format("{} ({} turns)", title, samples[0].size()), "median " + unit, "least", "most", "ratio"});
  nlohmann::ordered_json sides;
  for (size_t i = 0; i < contenders.size(); ++i) {
    const auto [least, most] = std::ranges::minmax(samples[i]);
    table.add({"  " + contenders[i].name, figure(median(samples[i])), figure(least), figure(most),
               fmt::format("{:.2f}", median(samples[i]) / median(samples[0]))});
    sides[contenders[i].name] = samples[i];
  }
  fmt::print("{}\n", table.render());
  std::fflush(stdout);
  record({{"title", title}, {"unit", unit}, {"sides", sides}});
}

}  // namespace pagecast::bench
