#include "replay/conclusion.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/units.hpp"
#include "replay/runs.hpp"

namespace pagecast {
namespace {

/// A smaller saving could be lost to the daemon's own time and memory, which are not simulated.
constexpr double kWorthAChange = 0.2;

/// The share of a baseline's waiting that is saved, over the sizes. A loss is negative.
struct Saving {
  double least = INFINITY;
  double most = -INFINITY;
  uint32_t best_size = 0;
};

/// Requires that the baseline has every size of the curve.
Saving saving_over(const WaitingCurve& baseline, const WaitingCurve& curve) {
  Saving saving;
  for (const auto& [pages, waiting] : curve) {
    const double share = ratio(baseline.at(pages) - waiting, baseline.at(pages));
    saving.least = std::min(saving.least, share);
    if (share <= saving.most) continue;
    saving.most = share;
    saving.best_size = pages;
  }
  return saving;
}

/// Completes "it would wait".
std::string in_words(const Saving& saving) {
  // A saving is never rounded up to all of the waiting.
  const auto percent = [](double share) {
    return std::min(std::llround(100 * share), share < 1 ? 99LL : 100LL);
  };
  const auto least = percent(saving.least);
  const auto most = percent(saving.most);
  if (least == 0 && most == 0) return "just as long";
  if (least < 0 && most > 0) return fmt::format("between {}% more and {}% less", -least, most);
  const char* direction = most > 0 ? "less" : "more";
  const auto [low, high] = std::minmax({std::abs(least), std::abs(most)});
  return low == high ? fmt::format("{}% {}", low, direction)
                     : fmt::format("{}% to {}% {}", low, high, direction);
}

std::string size_of(const Simulation& simulation, uint64_t pages) {
  return format_size(pages << simulation.page_shift);
}

std::string about_memory(const Simulation& simulation, const EnoughMemory& enough,
                         const WaitingCurve& kernel) {
  const std::string size = size_of(simulation, enough.pages);
  std::string text = enough.pages == simulation.trace.unique_pages
                         ? "Memory pays until all " + size + " of the trace fit"
                         : "Memory beyond " + size + " does not pay";
  text += ": Linux would wait " + format_duration(enough.waiting) + " with that much";
  if (const auto above = kernel.lower_bound(enough.pages); above != kernel.begin()) {
    const auto [pages, waiting] = *std::prev(above);
    text += ", and " + format_duration(waiting) + " with " + size_of(simulation, pages);
  }
  return text + '.';
}

}  // namespace

std::string conclusion(const Simulation& simulation) {
  if (!simulation.enough_memory) return "";
  const auto curve = [&](auto chosen) { return least_waiting_of(simulation.runs, chosen); };
  const WaitingCurve kernel = curve([](const RunResult& run) { return run.is_linux(); });
  if (std::ranges::all_of(kernel, [](const auto& point) { return point.second == 0; }))
    return "No read waits for the device under Linux, so neither memory nor pagecast would help.";

  const auto pagecast = [&](bool hints) {
    return saving_over(kernel, curve([&](const RunResult& run) {
                         return run.is_pagecast() && !run.predictions && run.hints == hints;
                       }));
  };
  const Saving plain = pagecast(false);
  const Saving hinted = pagecast(true);
  std::string text = about_memory(simulation, *simulation.enough_memory, kernel);
  if (plain.best_size == 0 && hinted.best_size == 0) return text;

  const WaitingCurve with_readahead = curve([](const RunResult& run) { return run.readahead > 0; });
  const WaitingCurve without = curve([](const RunResult& run) { return run.readahead == 0; });
  const bool both_settings = !with_readahead.empty() && !without.empty();
  text += both_settings ? " Against Linux at its better readahead setting, pagecast would wait "
                        : " Against Linux, pagecast would wait ";
  if (plain.best_size > 0) text += in_words(plain) + (hinted.best_size > 0 ? ", and " : ".");
  if (hinted.best_size > 0) text += in_words(hinted) + " with hints.";

  if (plain.most >= kWorthAChange) {
    return text + " It is worth a trial, most of all with " + size_of(simulation, plain.best_size) +
           ": --io kernel,cache measures it with real reads.";
  }
  const bool hints_pay = hinted.most >= kWorthAChange;
  if (both_settings && saving_over(with_readahead, without).least >= kWorthAChange) {
    return text + " Turn readahead off (POSIX_FADV_RANDOM), which alone would make it wait " +
           in_words(saving_over(with_readahead, without)) +
           (hints_pay ? ", and use pagecast only if the program can give hints." : ".");
  }
  return text + (hints_pay ? " So use pagecast here only if the program can tell it what it will read."
                           : " So pagecast is not worth using here.");
}

}  // namespace pagecast
