#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/units.hpp"

namespace pagecast {

/// What a command accepts. It keeps the slow-to-compile parser in one file.
class Arguments {
 public:
  /// Called each time that the option is given. May throw UsageError; the option's name is put in front of
  /// the message.
  using Take = std::function<void(const std::string&)>;

  virtual void describe(const std::string& summary, const std::string& example) = 0;
  virtual void option(const std::string& name, const std::string& value, const std::string& help,
                      Take take) = 0;
  virtual void on_flag(const std::string& name, const std::string& help, std::function<void(bool)> take) = 0;
  virtual void operands(const std::string& name, const std::string& help, std::vector<std::string>& target,
                        bool required) = 0;

  void flag(const std::string& name, const std::string& help, bool& target) {
    on_flag(name, help, [&target](bool value) { target = value; });
  }

  void text(const std::string& name, const std::string& value, const std::string& help, std::string& target) {
    option(name, value, help, [&target](const std::string& given) { target = given; });
  }

  /// `take` gets each of the comma-separated values.
  void list(const std::string& name, const std::string& value, const std::string& help, const Take& take);

 protected:
  ~Arguments() = default;
};

class Command {
 public:
  virtual ~Command() = default;
  virtual void declare(Arguments& arguments) = 0;
  /// Returns the exit status.
  virtual int run() = 0;
};

std::unique_ptr<Command> make_serve_command();
std::unique_ptr<Command> make_status_command();
std::unique_ptr<Command> make_run_command();
std::unique_ptr<Command> make_warm_command();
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

const std::vector<CommandEntry>& all_commands();

/// The base-2 logarithm of a page size. Throws UsageError unless it is a power of two in the range.
uint32_t parse_page_shift(const std::string& text, uint64_t least, uint64_t most);

/// To standard output. Throws if that fails.
void print_result(const std::string& text);
/// These two go to standard error.
void print_note(const std::string& subject, const std::vector<std::string>& details);
void print_warnings(const std::vector<std::string>& warnings);

}  // namespace pagecast
