#include "base/error.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "cli/command.hpp"
#include "policy/registry.hpp"
#include "replay/real_io_report.hpp"
#include "trace/open.hpp"

namespace pagecast {
namespace {

class Replay final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Replay a trace through the kernel and through the cache.",
                       "pagecast replay P3.lis.zst --io kernel,cache --dir /var/tmp --hints");
    arguments.operands("TRACE", "A trace file, or - for standard input", paths_);
    arguments.option("--io", "SIDES", "kernel, cache or both", [this](const std::string& text) {
      for (const std::string& side : split(text, ',')) {
        if (side != "kernel" && side != "cache")
          throw UsageError('"' + side + "\" is neither kernel nor cache");
        options_.sides.push_back(side == "kernel" ? Side::kernel : Side::cache);
      }
    });
    arguments.text("--dir", "DIR", "Where the backing files go", options_.directory);
    arguments.flag("--hints", "Tell the cache the sequence of reads", options_.hints);
    arguments.option("--cache-size", "SIZE", "Default: room for all the trace's pages",
                     [this](const std::string& text) { options_.cache_bytes = parse_size(text); });
    arguments.flag("--json", "Print one JSON object", json_);
  }

  int run() override {
    if (options_.sides.empty() || options_.directory.empty()) throw UsageError("--io and --dir are needed");
    if (paths_.size() > 1) throw UsageError("one trace at a time");
    options_.program = "/proc/self/exe";
    const auto reader = open_trace(paths_.front());
    const PackedTrace trace = pack(*reader, 12);
    const RealIoResult result = replay_with_real_io(trace, options_);
    print_warnings(result.warnings);
    print_result((json_ ? real_io_json : real_io_table)(reader->info(), trace, result));
    return 0;
  }

 private:
  std::vector<std::string> paths_;
  RealIoOptions options_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_replay_command() { return std::make_unique<Replay>(); }

}  // namespace pagecast
