#include "cache/cache_options.hpp"
#include "cli/cache_options.hpp"
#include "cli/hints_option.hpp"
#include "cli/option_table.hpp"
#include "cli/scout_options.hpp"
#include "common/error.hpp"
#include "profile/store.hpp"
#include "tools/hinted_run.hpp"
#include "tools/run/shimmed_run.hpp"

namespace pagecast {
namespace {

class Run final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe(
        "Run a program, and speed up those of its reads that can be. Any flag that shapes the cache gives it "
        "a daemon of its own.",
        "pagecast run -- sqlite3 big.db 'select ...'");
    arguments.operands("PROGRAM", "After --, the program and its arguments", options_.program,
                       /*required=*/true);
    arguments.flag("-q,--quiet", "Print no line at the end", options_.quiet);
    arguments.flag("--json", "Print that line as JSON", options_.json);
    arguments.option("--engage", "WHEN",
                     "auto (default): step in where it pays; always: serve every file from the managed cache",
                     [this](const std::string& text) { options_.engage = parse_engage(text); });
    hints_.declare(arguments, "Fetch ahead what this log, from pagecast record, says the program will read");
    arguments.option("--profile", "NAME", "Learn and use this profile, in place of the command's own",
                     [this](const std::string& text) { options_.profile = checked_profile_name(text); });
    arguments.on_flag("--no-profile", "Neither use nor learn a profile",
                      [this](bool value) { options_.uses_profile = !value; });
    declare_scout_options(arguments, options_.scout_rules);
    OptionTable table;
    declare_cache_options(table, cache_);
    declare_and_record(arguments, table, given_);
  }

  int run() override {
    if (!options_.uses_profile && !options_.profile.empty())
      throw UsageError("--profile and --no-profile exclude each other");
    if (!given_.empty()) cache_.check();
    for (const auto& [name, value] : given_)
      options_.serve_flags.push_back(std::string(name).append("=").append(value));
    options_.has_pin_rules = !cache_.rules.pin.empty();
    options_.has_relaxed_rules = !cache_.rules.relaxed.empty();
    for (Patterns& barred : options_.scout_rules.barred)
      std::ranges::copy(cache_.rules.no_prefetch, std::back_inserter(barred));
    options_.reserves_memory = cache_.reserve;
    if (const HintLog* log = hints_.load())
      options_.follow_reads = [log](protocol::ReadFeed& reads) { follow_feed(*log, reads); };
    return run_with_shim(options_);
  }

 private:
  RunOptions options_;
  HintsOption hints_;
  GivenOptions given_;
  CacheOptions cache_;
};

}  // namespace

std::unique_ptr<Command> make_run_command() { return std::make_unique<Run>(); }

}  // namespace pagecast
