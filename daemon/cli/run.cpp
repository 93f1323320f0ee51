#include <cstdio>

#include "cache/cache_options.hpp"
#include "cli/cache_options.hpp"
#include "cli/option_table.hpp"
#include "service/shimmed_run.hpp"

namespace pagecast {
namespace {

class Run final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe(
        "Run a program with its reads served from the cache. Any flag that shapes the cache gives it a "
        "daemon of its own.",
        "pagecast run --cache-size 2G -- sqlite3 -readonly big.db 'select ...'");
    arguments.operands("PROGRAM", "After --, the program and its arguments", program_, /*required=*/true);
    arguments.flag("-q,--quiet", "Print no line at the end", quiet_);
    arguments.flag("--json", "Print that line as JSON", json_);
    OptionTable table;
    declare_cache_options(table, cache_);
    declare_and_record(arguments, table, given_);
  }

  int run() override {
    cache_.check();
    std::vector<std::string> serve_flags;
    for (const auto& [name, value] : given_)
      serve_flags.push_back(std::string(name).append("=").append(value));
    const RunReport report = run_with_shim(program_, serve_flags);
    // Standard output is the program's.
    if (json_) {
      std::fputs(report.json().c_str(), stderr);
    } else if (!quiet_ && report.started) {
      print_note(report.line(), {});
    }
    return report.status;
  }

 private:
  std::vector<std::string> program_;
  GivenOptions given_;
  CacheOptions cache_;
  bool quiet_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_run_command() { return std::make_unique<Run>(); }

}  // namespace pagecast
