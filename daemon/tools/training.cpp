#include "tools/training.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/bytes.hpp"
#include "base/units.hpp"
#include "predict/frequencies.hpp"
#include "replay/accesses.hpp"
#include "report/progress.hpp"
#include "report/table.hpp"

namespace pagecast {
namespace {

constexpr size_t kMostForecasts = 4000;

std::vector<PageId> read_pages(TraceReader& trace, const TrainingOptions& options) {
  AccessReader reader(trace, options.page_shift, options.reads_only);
  std::vector<PageId> pages;
  std::vector<Step> steps;
  Progress progress("reading");
  for (bool more = true; more; steps.clear()) {
    more = reader.read(steps, 1 << 16);
    for (const Step& step : steps) pages.push_back(step.page);
    progress.update(reader.progress());
  }
  return pages;
}

Symbol most_frequent_delta(std::span<const PageId> pages) {
  Frequencies deltas;
  for (size_t i = 1; i < pages.size(); ++i) deltas.add(pages[i] - pages[i - 1]);
  return deltas.ranked().empty() ? 0 : deltas.ranked()[0].symbol;
}

/// Tests the model as it comes back from its file.
void evaluate(std::span<const PageId> pages, const TrainingOptions& options, Training& result) {
  ModelOptions models = options.models;
  models.file = std::make_shared<ModelFile>(result.file);
  models.frozen = true;
  const auto model = Catalog(models, options.seed).learner(result.file.name);
  const uint32_t longest = result.accuracies.back().steps;
  const size_t places = result.tested_on - longest + 1;
  result.forecasts = std::min(places, kMostForecasts);
  Progress progress("testing");
  size_t seen = result.trained_on - std::min<size_t>(result.trained_on, models.window + 1024);
  for (size_t forecast = 0; forecast < result.forecasts; ++forecast) {
    // Start at a pseudo-random place in each interval, since even steps could stay in phase with a loop.
    const size_t from = forecast * places / result.forecasts;
    const size_t start =
        result.trained_on + from + mix(forecast) % ((forecast + 1) * places / result.forecasts - from);
    for (; seen < start; ++seen) model->observe(pages[seen], true);
    const std::vector<PageId> future = model->imagine(longest, 1);
    for (size_t step = 0; step < longest; ++step) {
      const Symbol truth = pages[start + step] - pages[start + step - 1];
      const bool right =
          !future.empty() && future[step] - (step == 0 ? pages[start - 1] : future[step - 1]) == truth;
      for (Accuracy& accuracy : result.accuracies) {
        const double share = step < accuracy.steps ? ratio(1, accuracy.steps * result.forecasts) : 0;
        accuracy.model += right ? share : 0;
        accuracy.baseline += truth == static_cast<Symbol>(result.usual_delta) ? share : 0;
      }
    }
    progress.update(ratio(forecast, result.forecasts));
  }
}

}  // namespace

Training train(TraceReader& trace, const TrainingOptions& options) {
  const auto model = Catalog(options.models, options.seed).learner(options.model);
  const std::vector<PageId> pages = read_pages(trace, options);
  Training result{.tested_on = pages.size() / 10};
  result.trained_on = pages.size() - result.tested_on;
  if (const uint32_t longest = result.accuracies.back().steps; result.tested_on < longest) {
    throw Error(
        fmt::format("the trace has {} accesses, and training needs at least {}", pages.size(), 10 * longest));
  }
  const auto lesson = std::span(pages).first(result.trained_on);
  const Nanos start = now();
  model->learn(lesson, options.lesson);
  result.time = now() - start;
  ByteWriter state;
  model->save(state);
  result.file = {Catalog::full_name(options.model), options.page_shift, trace.info().volumes, state.bytes()};
  result.usual_delta = static_cast<int64_t>(most_frequent_delta(lesson));
  evaluate(pages, options, result);
  return result;
}

std::string training_table(const Training& training) {
  Table::Row header = {""};
  Table::Row model = {training.file.name};
  Table::Row baseline = {fmt::format("most frequent delta ({})", training.usual_delta)};
  for (const Accuracy& accuracy : training.accuracies) {
    header.push_back(fmt::format("Accuracy@{}", accuracy.steps));
    model.push_back(fmt::format("{:.3f}", accuracy.model));
    baseline.push_back(fmt::format("{:.3f}", accuracy.baseline));
  }
  Table table(header);
  table.add(model);
  table.add(baseline);
  return fmt::format("trained on {} accesses in {}; tested with {} forecasts in the {} after them\n\n{}",
                     format_count(training.trained_on), format_duration(training.time),
                     format_count(training.forecasts), format_count(training.tested_on), table.render());
}

std::string training_json(const Training& training) {
  nlohmann::ordered_json report = {
      {"model", training.file.name},          {"trained_on", training.trained_on},
      {"tested_on", training.tested_on},      {"forecasts", training.forecasts},
      {"seconds", to_seconds(training.time)}, {"baseline_delta", training.usual_delta}};
  for (const Accuracy& accuracy : training.accuracies) {
    report["accuracy"][std::to_string(accuracy.steps)] = accuracy.model;
    report["baseline_accuracy"][std::to_string(accuracy.steps)] = accuracy.baseline;
  }
  return report.dump(2) + '\n';
}

}  // namespace pagecast
