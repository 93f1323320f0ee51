#include <algorithm>
#include <cmath>
#include <set>

#include "base/units.hpp"
#include "replay/conclusion.hpp"
#include "replay/report.hpp"
#include "report/html.hpp"

namespace pagecast {
namespace {

using html::Series;

/// Gives each name one series, and one colour throughout the page.
class Palette {
 public:
  Series& series_for(std::vector<Series>& chart, const std::string& name) {
    if (const auto found = std::ranges::find(chart, name, &Series::name); found != chart.end()) return *found;
    const auto colour = static_cast<size_t>(std::ranges::find(names_, name) - names_.begin());
    if (colour == names_.size()) names_.push_back(name);
    return chart.emplace_back(Series{name, {}, colour});
  }

 private:
  std::vector<std::string> names_;
};

/// The charts that compare policies show each with the first source of predictions only.
bool is_shown(const RunResult& run, const Simulation& simulation) {
  const auto first = std::ranges::find_if(simulation.runs,
                                          [](const RunResult& each) { return each.predictions.has_value(); });
  return !run.predictions || run.predictions->name() == first->predictions->name();
}

std::string predictions_caption(const Simulation& simulation) {
  for (const RunResult& run : simulation.runs) {
    if (run.predictions) return " Predictions: " + run.predictions->name() + '.';
  }
  return "";
}

uint32_t middle_size(const Simulation& simulation) {
  std::set<uint32_t> sizes;
  for (const RunResult& run : simulation.runs) sizes.insert(run.cache_pages);
  return *std::next(sizes.begin(), static_cast<ptrdiff_t>(sizes.size() / 2));
}

std::string with_cache_of(const Simulation& simulation, uint32_t pages) {
  return "With a cache of " + format_size(uint64_t{pages} << simulation.page_shift) + '.';
}

/// The default report shows misses only without prefetch, where each one is a page that is read.
bool shows_misses(const RunResult& run, const Simulation& simulation) {
  return is_shown(run, simulation) && !(simulation.usual_runs && run.prefetches());
}

std::string misses_caption(const Simulation& simulation) {
  return simulation.usual_runs ? " Eviction alone, without prefetch." : predictions_caption(simulation);
}

/// Empty without a device.
std::string device_curves(const Simulation& simulation, Palette& palette) {
  if (!simulation.device) return "";
  const auto curves = [&](const html::Axis& axis, auto CacheCounts::*count, uint64_t unit = 1) {
    std::vector<Series> chart;
    for (const RunResult* run : leading_runs(simulation)) {
      if (!is_shown(*run, simulation)) continue;
      palette.series_for(chart, run_name(*run, simulation))
          .points.emplace_back(uint64_t{run->cache_pages} << simulation.page_shift,
                               ratio(run->counts.*count, unit));
    }
    return html::line_chart(html::size_axis(), axis, chart);
  };
  const auto time = [](double nanos) { return nanos == 0 ? "0" : format_duration(std::llround(nanos)); };
  // The axis has round numbers in the binary unit that the tables use.
  uint64_t most_bytes = 0;
  for (const RunResult& run : simulation.runs) most_bytes = std::max(most_bytes, run.counts.device_bytes);
  const bool large = most_bytes >= kGiB;
  return html::section("Stalled reads", "Reads that missed, or met a page that was still on its way.",
                       curves({"reads", html::short_count}, &CacheCounts::waited_requests)) +
         html::section("Device bytes", "All that was read from the device, whether it was used or not.",
                       curves({large ? "GiB" : "MiB", html::short_count}, &CacheCounts::device_bytes,
                              large ? kGiB : kMiB)) +
         html::section("Waiting time",
                       "An estimate for one reader. The daemon's own time and memory are left out.",
                       curves({"waiting", time}, &CacheCounts::waiting));
}

std::string miss_ratio_curves(const Simulation& simulation, Palette& palette) {
  std::vector<Series> chart;
  for (const RunResult& run : simulation.runs) {
    if (!shows_misses(run, simulation)) continue;
    palette.series_for(chart, run_name(run, simulation))
        .points.emplace_back(uint64_t{run.cache_pages} << simulation.page_shift,
                             ratio(run.counts.misses, simulation.trace.accesses));
  }
  return html::section("Miss-ratio curves", "Lower is better." + misses_caption(simulation),
                       html::line_chart(html::size_axis(), {"miss ratio", html::percent}, chart));
}

std::string hit_ratio_over_time(const Simulation& simulation, Palette& palette) {
  const uint32_t pages = middle_size(simulation);
  std::vector<Series> chart;
  for (const RunResult& run : simulation.runs) {
    if (run.cache_pages != pages || !shows_misses(run, simulation)) continue;
    auto& points = palette.series_for(chart, run_name(run, simulation)).points;
    const auto& [interval, misses] = run.timeline;
    // Several intervals to a point, or the lines drown in their own noise.
    const size_t group = 1 + misses.size() / 64;
    for (size_t end = group; end <= misses.size(); end += group) {
      const uint64_t before = end == group ? 0 : misses[end - group - 1];
      points.emplace_back(end * interval, 1 - ratio(misses[end - 1] - before, group * interval));
    }
    if (points.empty())
      points.emplace_back(simulation.trace.accesses, 1 - ratio(run.counts.misses, simulation.trace.accesses));
  }
  return html::section(
      "Hit ratio over time", with_cache_of(simulation, pages) + misses_caption(simulation),
      html::line_chart({"accesses", html::short_count}, {"hit ratio", html::percent}, chart));
}

std::string address_by_time(const Simulation& simulation) {
  std::vector<PageId> pages(simulation.samples.size());
  std::ranges::transform(simulation.samples, pages.begin(), &AccessSample::page);
  std::ranges::sort(pages);
  pages.erase(std::unique(pages.begin(), pages.end()), pages.end());
  const uint64_t accesses = simulation.trace.accesses;
  std::vector cells(std::min<size_t>(pages.size(), 64),
                    std::vector<uint32_t>(std::min<uint64_t>(accesses, 128)));
  for (const AccessSample& sample : simulation.samples) {
    const auto rank = static_cast<size_t>(std::ranges::lower_bound(pages, sample.page) - pages.begin());
    ++cells[rank * cells.size() / pages.size()][(sample.time - 1) * cells[0].size() / accesses];
  }
  return html::section("Address by time",
                       "The stronger the colour, the more accesses, on a logarithmic scale. Pages are in "
                       "order of address, volume by volume, with the gaps closed.",
                       html::heat_map({"accesses", html::short_count}, static_cast<double>(accesses),
                                      {"place among the pages", html::percent}, 1, cells));
}

/// Empty unless some policy was run with more than one source of this kind.
std::string cost_by_error(const Simulation& simulation, Palette& palette, bool bits) {
  const uint32_t pages = middle_size(simulation);
  std::vector<Series> chart;
  double largest = 0;
  for (const RunResult& run : simulation.runs) {
    if (run.cache_pages != pages || !(bits ? run.errors.eta0.has_value() : run.errors.e.has_value()))
      continue;
    const double error = bits ? static_cast<double>(*run.errors.eta0 + *run.errors.eta1) : *run.errors.e;
    palette.series_for(chart, run_name(run, simulation)).points.emplace_back(error, run.counts.misses);
    largest = std::max(largest, error);
  }
  if (std::ranges::none_of(chart, [](const Series& series) { return series.points.size() > 1; })) return "";
  for (const RunResult& run : simulation.runs) {
    if (run.cache_pages != pages || run.predictions) continue;
    const auto misses = static_cast<double>(run.counts.misses);
    palette.series_for(chart, run_name(run, simulation)).points = {{0, misses}, {largest, misses}};
  }
  return html::section(
      bits ? "Cost against wrong bits" : "Cost against prediction error",
      with_cache_of(simulation, pages) + " Policies that take no predictions are level lines.",
      html::line_chart({bits ? "η0 + η1" : "error e", html::short_count}, {"misses", html::short_count},
                       chart));
}

}  // namespace

std::string simulation_html(const Simulation& simulation, const std::string& title) {
  std::string body;
  for (const std::string& line : describe_trace(simulation)) body += html::paragraph(line);
  for (const std::string& warning : simulation.info.warnings) body += html::paragraph("Warning: " + warning);
  const std::string advice = conclusion(simulation);
  if (!advice.empty()) body += html::section("Conclusion", "", html::callout(advice));
  Palette palette;
  body += device_curves(simulation, palette);
  body += miss_ratio_curves(simulation, palette);
  body += hit_ratio_over_time(simulation, palette);
  body += cost_by_error(simulation, palette, false);
  body += cost_by_error(simulation, palette, true);
  body += address_by_time(simulation);
  const auto [rows, text_columns] = result_rows(simulation);
  body += html::section(
      "All results",
      "The gap is that between the misses of LRU and of OPT, for policies that do not prefetch.",
      html::table(rows, text_columns));
  return html::page(title, body);
}

}  // namespace pagecast
