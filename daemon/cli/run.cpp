#include <cstdio>

#include "cache/cache_options.hpp"
#include "cli/cache_options.hpp"
#include "service/shimmed_run.hpp"

namespace pagecast {
namespace {

/// Declares options as usual, and also keeps their words, for a daemon to take.
class Recorded final : public Arguments {
 public:
  Recorded(Arguments& inner, std::vector<std::string>& words) : inner_(inner), words_(words) {}

  void describe(const std::string& summary, const std::string& example) override {
    inner_.describe(summary, example);
  }

  void option(const std::string& name, const std::string& value, const std::string& help,
              Take take) override {
    inner_.option(name, value, help, [name, take, &words = words_](const std::string& text) {
      take(text);
      words.push_back(name + '=' + text);
    });
  }

  void on_flag(const std::string& name, const std::string& help, std::function<void(bool)> take) override {
    inner_.on_flag(name, help, [name, take, &words = words_](bool value) {
      take(value);
      if (value) words.push_back(name);
    });
  }

  void operands(const std::string& name, const std::string& help, std::vector<std::string>& target,
                bool required) override {
    inner_.operands(name, help, target, required);
  }

 private:
  Arguments& inner_;
  std::vector<std::string>& words_;
};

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
    Recorded recorded(arguments, serve_flags_);
    declare_cache_options(recorded, cache_);
  }

  int run() override {
    cache_.check();
    const RunReport report = run_with_shim(program_, serve_flags_);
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
  std::vector<std::string> serve_flags_;
  CacheOptions cache_;
  bool quiet_ = false;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_run_command() { return std::make_unique<Run>(); }

}  // namespace pagecast
