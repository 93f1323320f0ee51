#pragma once

#include "cli/command.hpp"

namespace pagecast {

/// Keeps what a command declares, for a configuration file, the manual or completion to go by.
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

/// Options as they were given: long names, and values.
using GivenOptions = std::vector<std::pair<std::string, std::string>>;

/// Declares the table's options as a command's own. When they are given they are also added to `given`.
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

}  // namespace pagecast
