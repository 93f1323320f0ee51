#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <list>

#include "base/text.hpp"
#include "cli/command.hpp"
#include "cli/entry.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

class Subcommand final : public Arguments {
 public:
  Subcommand(CLI::App& program, const char* name, std::unique_ptr<Command> command)
      : parser_(*program.add_subcommand(name)), command_(std::move(command)) {
    command_->declare(*this);
  }

  void describe(const std::string& summary, const std::string& example) override {
    parser_.description(summary)->footer("Example:\n  " + example);
  }

  void option(const std::string& name, const std::string& value, const std::string& help,
              Take take) override {
    const auto take_named = [name, take = std::move(take)](const std::string& given) {
      try {
        take(given);
      } catch (const UsageError& error) {
        throw UsageError(name + ": " + error.what());
      }
    };
    parser_.add_option_function<std::string>(name, take_named, help)->type_name(value)->trigger_on_parse();
  }

  void on_flag(const std::string& name, const std::string& help, std::function<void(bool)> take) override {
    parser_.add_flag_function(
        name, [take = std::move(take)](int64_t count) { take(count > 0); }, help);
  }

  void operands(const std::string& name, const std::string& help, std::vector<std::string>& target,
                bool required) override {
    parser_.add_option(name, target, help)->required(required)->type_name("");
  }

  const std::string& name() const { return parser_.get_name(); }
  bool chosen() const { return parser_.parsed(); }
  int run() { return command_->run(); }

 private:
  CLI::App& parser_;
  std::unique_ptr<Command> command_;
};

int dispatch(int count, char** words) {
  CLI::App program("A page cache that looks ahead.", "pagecast");
  program.set_version_flag("--version", "pagecast " PAGECAST_VERSION);
  program.require_subcommand(0, 1);
  std::list<Subcommand> commands;
  for (const auto& [name, make] : all_commands()) commands.emplace_back(program, name, make());

  std::string problem =
      count > 1 ? "unknown command \"" + std::string(words[1]) + '"' : "a command is needed";
  bool parsed = false;
  try {
    program.parse(count, words);
    parsed = true;
  } catch (const CLI::Success& help) {
    return program.exit(help);
  } catch (const CLI::ParseError& error) {
    if (!program.get_subcommands().empty()) problem = error.what();
  }
  std::vector<std::string> names;
  for (Subcommand& command : commands) {
    if (command.chosen() && parsed) return command.run();
    if (command.chosen()) throw UsageError(problem + " (see pagecast " + command.name() + " --help)");
    names.push_back(command.name());
  }
  throw UsageError(problem + " (choose from " + join(names, ", ") + ", or see pagecast --help)");
}

}  // namespace
}  // namespace pagecast

int pagecast_command_main(int count, char** words) {
  return pagecast::status_of([=] { return pagecast::dispatch(count, words); });
}
