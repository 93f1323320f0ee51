#pragma once

#include "cli/option_table.hpp"

namespace pagecast {

/// Gives the options the values that a TOML file has for them. A key is an option's name with `_` for `-`.
/// Options in `overridden` are given to `unused` instead, which must be a table of the same ones.
/// Throws UsageError that names the file, the line and the nearest valid spelling.
void read_config_file(const std::string& path, const OptionTable& options, const GivenOptions& overridden,
                      const OptionTable& unused);

}  // namespace pagecast
