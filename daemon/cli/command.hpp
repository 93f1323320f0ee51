#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/units.hpp"

namespace pagecast {

/// The interface through which a command declares its options. The parser implements it, and so does
/// OptionTable, so that only one file includes the parser's slow headers. Callbacks and targets are kept, and
/// what they refer to must outlive parsing.
class Arguments {
 public:
  /// Receives an option's value each time that the option is given. It may throw UsageError, and the option's
  /// name is then put in front of the message.
  using Take = std::function<void(const std::string&)>;

  /// Sets the summary and the example command line that --help and the manual page show.
  virtual void describe(const std::string& summary, const std::string& example) = 0;
  /// Declares an option that takes a value. `name` is "--long" or "-s,--long". `value` names the value in the
  /// help; if it ends in "...", a configuration file may give a list.
  virtual void option(const std::string& name, const std::string& value, const std::string& help,
                      Take take) = 0;
  /// Declares an option without a value. `take` is called only if it is given, with false for "--name=false".
  virtual void on_flag(const std::string& name, const std::string& help, std::function<void(bool)> take) = 0;
  /// Declares the words that are not options, which are stored in `target`. A command has at most one such
  /// list.
  virtual void operands(const std::string& name, const std::string& help, std::vector<std::string>& target,
                        bool required) = 0;

  /// Declares a flag that is stored in `target`.
  void flag(const std::string& name, const std::string& help, bool& target) {
    on_flag(name, help, [&target](bool value) { target = value; });
  }

  /// Declares an option whose last value is stored in `target`.
  void text(const std::string& name, const std::string& value, const std::string& help, std::string& target) {
    option(name, value, help, [&target](const std::string& given) { target = given; });
  }

  /// Declares an option with comma-separated values. `take` is called for each, without its surrounding
  /// blanks.
  void list(const std::string& name, const std::string& value, const std::string& help, const Take& take);

 protected:
  ~Arguments() = default;
};

/// One subcommand of `pagecast`. To add one, write a file in commands/, and add its factory below and to
/// all_commands().
class Command {
 public:
  virtual ~Command() = default;
  /// Declares the command's options. It is called for every command, chosen or not, so it must not start any
  /// work.
  virtual void declare(Arguments& arguments) = 0;
  /// Does the work, after parsing, and returns the exit status. It throws UsageError for wrong usage, which
  /// gives status 2; any other exception gives status 1.
  virtual int run() = 0;
};

std::unique_ptr<Command> make_serve_command();
std::unique_ptr<Command> make_steer_command();
std::unique_ptr<Command> make_status_command();
std::unique_ptr<Command> make_metrics_command();
std::unique_ptr<Command> make_run_command();
std::unique_ptr<Command> make_warm_command();
std::unique_ptr<Command> make_profile_command();
std::unique_ptr<Command> make_replay_command();
std::unique_ptr<Command> make_convert_command();
std::unique_ptr<Command> make_generate_command();
std::unique_ptr<Command> make_train_command();
std::unique_ptr<Command> make_record_command();
std::unique_ptr<Command> make_attach_command();
std::unique_ptr<Command> make_doctor_command();
std::unique_ptr<Command> make_reference_command();

struct CommandEntry {
  const char* name;
  std::unique_ptr<Command> (*make)();
};

/// Returns the commands in the order in which the help lists them.
const std::vector<CommandEntry>& all_commands();

/// Reads a page size and returns its base-2 logarithm. Throws UsageError unless the size is a power of two
/// from `least` to `most` bytes.
uint32_t parse_page_shift(const std::string& text, uint64_t least, uint64_t most);

/// Writes `text` to standard output, unbuffered. Throws std::system_error if that fails.
void print_result(const std::string& text);
/// Prints the line "pagecast: subject: detail; detail" to standard error.
void print_note(const std::string& subject, const std::vector<std::string>& details);
/// Prints a line "pagecast: warning: ..." to standard error for each warning.
void print_warnings(const std::vector<std::string>& warnings);

}  // namespace pagecast
