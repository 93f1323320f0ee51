#pragma once

#include "cli/option_table.hpp"

namespace pagecast {

/// The one section of the file. The keys of `serve` stand above it.
inline constexpr std::string_view kSteerSection = "steer";

/// Reads a TOML file and passes each value to its option in `options`. A key is an option's long name without
/// the leading dashes and with `_` for `-`. Throws UsageError, with the file and line, for bad syntax, an
/// unknown key or a bad value.
///
/// The values of options that are in `overridden` go to `unused` instead, so that they are checked but have
/// no effect. Requires that the two tables declare the same options in the same order. Only the keys of
/// `section` are read, or if that is empty, those at the top.
void read_config_file(const std::string& path, const OptionTable& options, const GivenOptions& overridden,
                      const OptionTable& unused, std::string_view section = "");

}  // namespace pagecast
