#include <algorithm>

#include "base/process.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "cli/model_options.hpp"
#include "cli/trace_options.hpp"
#include "common/error.hpp"
#include "replay/packed_reader.hpp"
#include "replay/real_io/real_io_report.hpp"
#include "replay/report.hpp"
#include "trace/output.hpp"

namespace pagecast {
namespace {

class Replay final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Replay a trace: in simulation under many policies, or with real I/O.",
                       "pagecast replay web.csv --cache-size 64M,256M --evict lru,arc,opt");
    declare_trace_options(arguments, input_, options_.page_shift);
    arguments.flag("--reads-only", "Leave out writes", options_.reads_only);
    arguments.list("--cache-size", "SIZE,..",
                   "Bytes, or a share of the trace's pages such as 10% (default: 1% to 50%)",
                   [this](const std::string& text) { sizes_.push_back(text); });
    arguments.list("--cache-pages", "N,..", "The same, in pages", [this](const std::string& text) {
      options_.sizes.push_back({static_cast<uint32_t>(parse_integer(text, 1, PageIndex::kMostEntries))});
    });
    arguments.list("--evict", "NAME,..", "linux, steered, " + evictor_names() + "; the last two take :A+B",
                   [this](const std::string& text) { options_.evict.push_back(text); });
    arguments.list("--prefetch", "NAME,..", prefetcher_names() + ", or several joined by +",
                   [this](const std::string& text) { options_.prefetch.push_back(text); });
    arguments.option(
        "--swaps", "N", "Pages that may be prefetched for each access",
        [this](const std::string& text) { options_.swaps = parse_integer(text, 0, UINT32_MAX); });
    arguments.option(
        "--predictions", "SOURCE",
        "perfect, inverted, model, noisy:TAU,W, flip:Q0,Q1 or trace; noisy:0/0.5/1,100 is a sweep",
        [this](const std::string& text) {
          std::ranges::copy(parse_prediction_sources(text), std::back_inserter(options_.predictions));
        });
    declare_model_options(arguments, options_.models);
    arguments.option("--skip", "N", "Start after so many accesses, or a share such as 90%",
                     [this](const std::string& text) {
                       if (text.ends_with('%')) {
                         options_.skip_percent = parse_number(text.substr(0, text.size() - 1), 0, 100);
                       } else {
                         options_.skip_accesses = parse_integer(text, 0, UINT64_MAX);
                       }
                     });
    arguments.flag("--hints", "Tell the cache the whole sequence of reads", options_.hints);
    arguments.option("--device", "DEVICE", "ssd, hdd, cloud, remote, or latency=60us,bandwidth=2G,depth=8",
                     [this](const std::string& text) { options_.device = parse_device(text); });
    arguments.option("--think-time", "TIME", "What the program spends after each request (default: 0)",
                     [this](const std::string& text) { options_.think_time = parse_short_time(text); });
    arguments.option("--readahead", "SIZE", "The readahead of linux, or 0 for none (default: 128K)",
                     [this](const std::string& text) { readahead_ = parse_size(text); });
    arguments.flag("--packed", "Simulate the reads as --io lays them out", packed_);
    arguments.option("--seed", "N", "Fixes the result (default: 1)",
                     [this](const std::string& text) { options_.seed = parse_integer(text, 0, UINT64_MAX); });
    arguments.flag("--json", "Print one JSON object", json_);
    arguments.flag("--csv", "Print the results as CSV", csv_);
    arguments.text("--html", "FILE", "Also write a page with charts", html_);
    arguments.list("--io", "SIDES", "Do real reads, through the kernel, the cache or both",
                   [this](const std::string& side) {
                     if (side != "kernel" && side != "cache")
                       throw UsageError('"' + side + "\" is neither kernel nor cache");
                     real_.sides.push_back(side == "kernel" ? Side::kernel : Side::cache);
                   });
    arguments.text("--dir", "DIR", "Where --io makes its backing files", real_.directory);
  }

  int run() override {
    if (json_ && csv_) throw UsageError("choose one of --json and --csv");
    if (html_ == "-" && (json_ || csv_)) throw UsageError("--html - needs standard output to itself");
    if (real_.sides.empty() != real_.directory.empty()) throw UsageError("--io and --dir go together");
    for (const std::string& text : sizes_) options_.sizes.push_back(parse_cache_size(text));
    check_timing();
    options_.readahead = readahead_.value_or(options_.readahead);
    check_policies(options_);
    options_.sample = !html_.empty();
    real_.sides.empty() ? run_simulation() : run_with_real_io();
    return 0;
  }

 private:
  CacheSize parse_cache_size(const std::string& text) const try {
    if (text.ends_with('%')) return {.percent = parse_number(text.substr(0, text.size() - 1), 0, 1000)};
    const uint64_t pages = parse_size(text) >> options_.page_shift;
    if (pages == 0) throw UsageError(text + " is less than one page (to count in pages, use --cache-pages)");
    if (pages > PageIndex::kMostEntries) throw UsageError(text + " is more than 2^30 pages");
    return {static_cast<uint32_t>(pages)};
  } catch (const UsageError& error) {
    throw UsageError(std::string("--cache-size: ") + error.what());
  }

  /// Refuses flags that would have no effect.
  void check_timing() const {
    if (readahead_ > 0 && *readahead_ >> options_.page_shift == 0)
      throw UsageError("--readahead is less than one page (give 0 for none, or a size such as 128K)");
    const bool names_linux =
        std::ranges::count(options_.evict, kLinux) + std::ranges::count(options_.evict, kSteered) > 0;
    if (!real_.sides.empty() &&
        (options_.device || options_.think_time > 0 || readahead_ || packed_ || names_linux))
      throw UsageError(
          "--device, --think-time, --readahead, --packed and linux are for simulation, not --io");
    if (names_linux || options_.names_no_policy()) return;
    if (readahead_) throw UsageError("--readahead is a setting of linux (add it to --evict)");
    if (options_.think_time > 0 && !options_.device) throw UsageError("--think-time needs --device");
  }

  Simulation simulate_packed() const {
    const auto reader = open_trace(input_);
    const PackedTrace trace = pack(*reader, options_.page_shift);
    PackedReader packed(trace, reader->info());
    SimulationOptions options = options_;
    // The daemon's pages are no smaller than the machine's.
    for (; options.page_shift < machine_page_shift(); ++options.page_shift) {
      for (CacheSize& size : options.sizes) size.pages = (size.pages + 1) / 2;
    }
    return simulate(packed, options);
  }

  void run_simulation() const {
    // Opened first, so that a bad path does not cost a long run.
    std::optional<Output> page;
    refuse_to_overwrite(input_, html_);
    if (!html_.empty()) page.emplace(html_);
    const Simulation simulation = packed_ ? simulate_packed() : simulate(*open_trace(input_), options_);
    print_warnings(simulation.info.warnings);
    if (html_ != "-")
      print_result((json_ ? simulation_json : (csv_ ? simulation_csv : simulation_table))(simulation));
    if (!page) return;
    page->write(simulation_html(
        simulation, "Replay of " + (input_.paths[0] == "-" ? "standard input" : join(input_.paths, ", "))));
    page->close();
  }

  void run_with_real_io() {
    if (csv_ || !html_.empty() || !options_.predictions.empty() || options_.skip_accesses > 0 ||
        options_.skip_percent > 0)
      throw UsageError("--csv, --html, --skip and --predictions are for simulation, not --io");
    if (std::max({options_.sizes.size(), options_.evict.size(), options_.prefetch.size()}) > 1) {
      throw UsageError("--io runs one cache size, evictor and prefetcher at a time");
    }
    real_.serve_flags = model_flags(options_.models);
    const auto pass_on = [this](const char* flag, const std::string& value) {
      real_.serve_flags.insert(real_.serve_flags.end(), {flag, value});
    };
    if (!options_.evict.empty()) {
      require_live(options_.evict[0]);
      pass_on("--evict", options_.evict[0]);
      if (options_.prefetch.empty()) options_.prefetch = {"none"};
    }
    if (!options_.prefetch.empty()) pass_on("--prefetch", options_.prefetch[0]);
    if (options_.swaps) pass_on("--swaps", std::to_string(*options_.swaps));
    // The daemon's pages are no smaller than the machine's.
    if (int64_t{1} << options_.page_shift > sysconf(_SC_PAGESIZE))
      pass_on("--page-size", std::to_string(uint64_t{1} << options_.page_shift));
    real_.program = "/proc/self/exe";
    real_.hints = options_.hints;

    const auto reader = open_trace(input_);
    const PackedTrace trace = pack(*reader, options_.page_shift);
    print_warnings(reader->info().warnings);
    if (!options_.sizes.empty()) {
      const CacheSize size = options_.sizes[0];
      real_.cache_bytes =
          size.pages > 0 ? uint64_t{size.pages} << options_.page_shift
                         : static_cast<uint64_t>(static_cast<double>(trace.footprint()) * size.percent / 100);
    }
    const RealIoResult result = replay_with_real_io(trace, real_);
    print_warnings(result.warnings);
    print_result((json_ ? real_io_json : real_io_table)(reader->info(), trace, result));
  }

  TraceOptions input_;
  SimulationOptions options_;
  RealIoOptions real_;
  std::vector<std::string> sizes_;
  std::optional<uint64_t> readahead_;
  std::string html_;
  bool packed_ = false;
  bool json_ = false;
  bool csv_ = false;
};

}  // namespace

std::unique_ptr<Command> make_replay_command() { return std::make_unique<Replay>(); }

}  // namespace pagecast
