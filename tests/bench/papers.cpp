// The experiments of "Online prefetching" (IDEAS NCBR, 2023) and of MUSTACHE (Tolomei et al., 2022), on
// public traces. docs/learned.md discusses the tables.

#include <fmt/core.h>

#include <map>

#include "base/parallel.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "bench/bench.hpp"
#include "bench/public_traces.hpp"
#include "replay/simulation.hpp"
#include "report/table.hpp"
#include "tools/training.hpp"
#include "trace/generators.hpp"
#include "trace/open.hpp"

namespace pagecast::bench {
namespace {

using Names = std::vector<std::string>;

Table::Row header(const std::string& title, const std::vector<TraceOptions>& traces,
                  const Names& each = {""}) {
  Table::Row row = {title};
  for (const TraceOptions& trace : traces) {
    const std::string name = split(std::filesystem::path(trace.paths[0]).filename().string(), '.')[0];
    for (const std::string& column : each) row.push_back(&column == each.data() ? name + column : column);
  }
  return row;
}

void print(const Table& table) {
  fmt::print("{}\n", table.render());
  std::fflush(stdout);
}

void prefetching_grid(const std::vector<TraceOptions>& traces, uint32_t pages) {
  const std::vector<std::pair<std::string, std::string>> policies = {{"opt", "none"},
                                                                     {"lru", "none"},
                                                                     {"mq", "none"},
                                                                     {"dom:ffm", "none"},
                                                                     {"lru", "next"},
                                                                     {"mq", "next"},
                                                                     {"lru", "lp:markov3"},
                                                                     {"dom:ffm", "next"},
                                                                     {"dom:ffm", "lp:markov3"},
                                                                     {"dom:ffm", "lp:markov3+next"}};
  std::vector<std::string> cells(policies.size() * traces.size());
  parallel_for(cells.size(), [&](size_t i) {
    const auto& [evict, prefetch] = policies[i / traces.size()];
    const SimulationOptions options{
        .page_shift = 14, .reads_only = true, .sizes = {{pages}}, .evict = {evict}, .prefetch = {prefetch}};
    cells[i] = format_count(simulate(*open_trace(traces[i % traces.size()]), options).runs[0].counts.misses);
  });
  Table table(header(fmt::format("misses, {} pages", pages), traces));
  auto cell = cells.begin();
  for (const auto& [evict, prefetch] : policies) {
    Table::Row row = {prefetch == "none" ? evict : fmt::format("{} with {}", evict, prefetch)};
    for (size_t i = 0; i < traces.size(); ++i) row.push_back(*cell++);
    table.add(row);
  }
  print(table);
}

class MustacheTables {
 public:
  explicit MustacheTables(std::vector<TraceOptions> traces) : traces_(std::move(traces)) {}

  void forecasters() {
    Table table(header("Accuracy", traces_, {" @10", "@20", "@30"}));
    Table::Row baseline = {"most frequent delta"};
    for (const std::string& model : kModels) {
      Table::Row row = {model};
      baseline.resize(1);
      for (const TraceOptions& trace : traces_) {
        const Training training = train(*open_trace(trace), {.model = model, .lesson = {.all_cores = true}});
        files_[model].push_back(std::make_shared<ModelFile>(training.file));
        for (const Accuracy& accuracy : training.accuracies) {
          row.push_back(fmt::format("{:.2f}", accuracy.model));
          baseline.push_back(fmt::format("{:.2f}", accuracy.baseline));
        }
      }
      table.add(row);
    }
    table.add(baseline);
    print(table);
  }

  void policies() const {
    std::vector<Case> cases = {{"random"}, {"fifo"}, {"clock"}, {"lru"}, {"arc"}};
    for (const std::string& model : kModels) cases.push_back({"mustache:" + model});
    for (const char* model : {"markov", "lstm/pages"})
      cases.push_back({std::string("mustache:") + model, 30, 32});
    cases.insert(cases.end(), {{"mustache:perfect"}, {"opt"}});
    tabulate("policy", cases);
  }

  void horizons() const {
    std::vector<Case> cases;
    for (const Case& forecast :
         {Case{"mustache:lstm"}, Case{"mustache:markov", 0, 32}, Case{"mustache:perfect"}}) {
      for (const uint32_t horizon : {10, 15, 20, 25, 30, 35, 40, 100})
        cases.push_back({forecast.evict, horizon, forecast.futures});
    }
    tabulate("horizon", cases);
  }

 private:
  struct Case {
    std::string evict;
    uint32_t horizon = 30;
    uint32_t futures = 1;
  };

  inline static const Names kModels = {"mlp", "lstm", "ed-lstm", "lstm/pages", "markov", "lz"};

  Table::Row measure(const Case& each) const {
    Table::Row row = {each.evict};
    const auto files = files_.find(split(each.evict, ':').back());
    if (each.evict.starts_with("mustache")) row[0] += fmt::format(", {} ahead", each.horizon);
    if (each.futures > 1) row[0] += fmt::format(", {} futures", each.futures);
    for (size_t i = 0; i < traces_.size(); ++i) {
      const ModelOptions models{.horizon = each.horizon,
                                .futures = each.futures,
                                .frozen = true,
                                .file = files == files_.end() ? nullptr : files->second[i]};
      const Simulation run =
          simulate(*open_trace(traces_[i]),
                   {.sizes = {{10}}, .evict = {each.evict}, .models = models, .skip_percent = 90});
      const CacheCounts& counts = run.runs[0].counts;
      row.insert(row.end(), {fmt::format("{:.3f}", 1 - ratio(counts.misses, run.trace.accesses)),
                             format_count(counts.misses), format_count(counts.writebacks)});
    }
    return row;
  }

  void tabulate(const std::string& title, const std::vector<Case>& cases) const {
    std::vector<Table::Row> rows(cases.size());
    parallel_for(cases.size(), [&](size_t i) { rows[i] = measure(cases[i]); });
    Table table(header(title, traces_, {" hits", "reads", "writes"}));
    for (const Table::Row& row : rows) table.add(row);
    print(table);
  }

  std::vector<TraceOptions> traces_;
  std::map<std::string, std::vector<std::shared_ptr<const ModelFile>>> files_;  // for each trace
};

void papers() {
  const auto memory = find_traces({"gcc.trace.gz", "bzip.trace.gz", "c884523_pinatrace.out.zst"});
  if (!memory.empty()) {
    MustacheTables mustache(memory);
    mustache.forecasters();
    mustache.policies();
    mustache.horizons();
  }
  const auto block =
      find_traces({"P2.lis.zst", "P3.lis.zst", "cloudPhysicsIO.csv.zst", "DTRS100M.trace.zst"});
  for (const uint32_t pages : {8, 16, 64}) {
    if (!block.empty()) prefetching_grid(block, pages);
  }
}

void model_speed() {
  const auto rate = [](uint64_t length, const auto& work) {
    const Nanos start = now();
    work(*generate("uniform", {.length = length, .pages = 1000}));
    return ratio(length, to_seconds(now() - start));
  };
  compare("64 pages, nearly every access a miss", "accesses/s",
          {{"dom:ffm", [&] {
              return rate(50'000, [](TraceReader& trace) {
                simulate(trace, {.sizes = {{64}}, .evict = {"dom:ffm"}});
              });
            }}});
  // Nine tenths of it are a million, and their deltas fill the vocabulary.
  const Training training = train(*generate("uniform", {.length = 1'111'111, .pages = 1000}),
                                  {.model = "lstm", .lesson = {.all_cores = true}});
  fmt::print("lstm trains on {} accesses in {}\n\n", format_count(training.trained_on),
             format_duration(training.time));
}

const Benchmark kModelSpeed("models", model_speed);
const Benchmark kPapers("papers", papers);

}  // namespace
}  // namespace pagecast::bench
