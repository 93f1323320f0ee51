#include "base/units.hpp"
#include "cli/command.hpp"
#include "common/error.hpp"
#include "replay/opponent.hpp"
#include "trace/generators.hpp"
#include "trace/writer.hpp"

namespace pagecast {
namespace {

class Generate final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Make a synthetic trace.",
                       "pagecast generate zipf --pages 100000 --length 1000000 -o zipf.pclog");
    arguments.operands("KIND", "One of " + generator_names(), kinds_, /*required=*/true);
    const auto whole = [&](const char* name, const char* help, uint64_t& target, uint64_t least,
                           uint64_t most) {
      arguments.option(
          name, "N", help + (" (default: " + std::to_string(target) + ')'),
          [&target, least, most](const std::string& text) { target = parse_integer(text, least, most); });
    };
    whole("-n,--length", "Requests", options_.length, 1, uint64_t{1} << 50);
    whole("-N,--pages", "Pages to choose from", options_.pages, 1, uint64_t{1} << 50);
    whole("-k,--cache-pages", "The local set, or the cache that an adversary aims at", options_.cache_pages,
          1, 1 << 26);
    arguments.option("--epsilon", "P", "local-set: the chance of a local page (default: 0.9)",
                     [this](const std::string& text) { options_.epsilon = parse_number(text, 0, 1); });
    arguments.option("--alpha", "A", "zipf: the exponent (default: 1)",
                     [this](const std::string& text) { options_.alpha = parse_number(text, 0, 20); });
    whole("--stride", "stride: pages a step", options_.stride, 1, uint64_t{1} << 50);
    whole("--fanout", "markov: successors of each page", options_.fanout, 1, 64);
    whole("--repeats", "block-adversary: passes over each block", options_.repeats, 1, 1 << 20);
    arguments.text("--against", "EVICTOR", "adversary: whose missing page to ask for (default: lru)",
                   against_);
    arguments.option("--bit", "0|1",
                     "adversary, random-adversary: the prediction on every request (default: 0)",
                     [this](const std::string& text) { options_.bit = parse_integer(text, 0, 1) == 1; });
    whole("--seed", "Fixes the result", options_.seed, 0, UINT64_MAX);
    arguments.text("-o,--output", "FILE", "Default: standard output", output_);
    arguments.text("--to", "NAME",
                   "One of " + output_format_names() + " (default: by the extension, else text)", format_);
  }

  int run() override {
    if (kinds_.size() > 1) throw UsageError("one kind of trace at a time");
    if (kinds_[0] == "adversary")
      options_.opponent = make_opponent(against_, static_cast<uint32_t>(options_.cache_pages), options_.seed);
    const auto trace = generate(kinds_[0], options_);
    const OutputFormat& format =
        choose_output_format(format_, output_, trace->info().predicted ? "csv" : "pages");
    print_warnings(write_trace(*trace, format, output_, 12));
    return 0;
  }

 private:
  std::vector<std::string> kinds_;
  GeneratorOptions options_;
  std::string against_ = "lru";
  std::string output_ = "-";
  std::string format_;
};

}  // namespace

std::unique_ptr<Command> make_generate_command() { return std::make_unique<Generate>(); }

}  // namespace pagecast
