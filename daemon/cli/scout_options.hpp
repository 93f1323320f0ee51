#pragma once

#include "cli/command.hpp"
#include "scout/rules.hpp"

namespace pagecast {

/// Declares the rules that turn a scout's predictors off. `rules` must outlive parsing.
inline void declare_scout_options(Arguments& arguments, ScoutRules& rules) {
  const auto rule = [&](const char* name, const char* help, Forecast forecast) {
    arguments.option(name, "PATTERN...", help, [&rules, forecast](const std::string& text) {
      rules.barred_for(forecast).push_back(normal_pattern(text));
    });
  };
  rule("--no-fill", "Never load the rest of these files after scattered misses", Forecast::fill);
  rule("--no-scan", "Leave scans of these files to the kernel's readahead", Forecast::scan);
  rule("--no-tree", "Never fetch ahead of a walk through these folders", Forecast::tree);
}

}  // namespace pagecast
