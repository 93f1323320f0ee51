#pragma once

#include <algorithm>

#include "cli/command.hpp"

namespace pagecast {

/// Records a command's declarations without parsing anything. Configuration files, the manual page and shell
/// completion all work from such a table, so they cannot disagree with the flags.
class OptionTable final : public Arguments {
 public:
  struct Option {
    std::string names;  ///< as declared, as in "-o,--output"
    std::string value;  ///< empty for a flag
    std::string help;
    Take take;  ///< a flag takes "true" or "false"

    std::string long_name() const { return names.substr(names.rfind(',') + 1); }
  };

  void describe(const std::string& what, const std::string& how) override {
    summary = what;
    example = how;
  }

  void option(const std::string& name, const std::string& value, const std::string& help,
              Take take) override {
    options.push_back({name, value, help, std::move(take)});
  }

  void on_flag(const std::string& name, const std::string& help, std::function<void(bool)> take) override {
    options.push_back({name, "", help, [take](const std::string& text) { take(text == "true"); }});
  }

  void operands(const std::string& name, const std::string& help, std::vector<std::string>& /*target*/,
                bool /*required*/) override {
    operand = {name, "", help};
  }

  std::string summary;
  std::string example;
  Option operand;
  std::vector<Option> options;
};

/// The long name and the value of each option that was given, in order. A flag's value is "true" or "false".
using GivenOptions = std::vector<std::pair<std::string, std::string>>;

/// Declares copies of the table's options in `arguments`. Each that is given takes effect as usual, and is
/// also appended to `given`, which must outlive parsing.
inline void declare_and_record(Arguments& arguments, const OptionTable& table, GivenOptions& given) {
  for (const OptionTable::Option& option : table.options) {
    const auto take = [option, &given](const std::string& text) {
      option.take(text);
      given.emplace_back(option.long_name(), text);
    };
    if (option.value.empty()) {
      arguments.on_flag(option.names, option.help, [take](bool value) { take(value ? "true" : "false"); });
    } else {
      arguments.option(option.names, option.value, option.help, take);
    }
  }
}

/// Passes options that were recorded from a table of the same shape to this one.
inline void apply_given(const OptionTable& table, const GivenOptions& given) {
  for (const auto& [name, value] : given)
    std::ranges::find(table.options, name, &OptionTable::Option::long_name)->take(value);
}

}  // namespace pagecast
