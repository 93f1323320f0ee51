#pragma once

#include <string>
#include <vector>

namespace pagecast {

/// Shell patterns for paths. A `*` also matches `/`, and a pattern covers all below what it matches.
using Patterns = std::vector<std::string>;

/// Takes an absolute path. It does not look at the file system.
bool matches_any(const Patterns& patterns, const std::string& path);

/// Returns the pattern in the form in which the kernel names files: absolute, with symbolic links resolved as
/// far as it exists. A pattern that starts with `*` is returned as it is. Throws UsageError if the pattern is
/// empty.
std::string normal_pattern(const std::string& pattern);

}  // namespace pagecast
