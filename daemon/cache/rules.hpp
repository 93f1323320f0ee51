#pragma once

#include <string>
#include <vector>

namespace pagecast {

/// What the path rules say about one file.
struct Treatment {
  bool excluded = false;
  bool pinned = false;
  bool prefetched = true;
  bool relaxed = false;
  bool requested = false;  ///< a rule names it for the cache
};

/// Rules by path. A pattern is a shell pattern whose `*` also matches `/`, and covers all below what it
/// matches.
struct PathRules {
  using Patterns = std::vector<std::string>;

  Patterns include;  ///< if there are any, all other files are excluded
  Patterns exclude;
  Patterns pin;
  Patterns no_prefetch;
  Patterns relaxed;

  /// Applies the rules to an absolute path. It does not look at the file system.
  Treatment for_path(const std::string& path) const;
  friend bool operator==(const PathRules&, const PathRules&) = default;
};

/// Returns the pattern in the form in which the daemon sees paths: absolute, with symbolic links resolved as
/// far as it exists. A pattern that starts with `*` is returned as it is. Throws UsageError if the pattern is
/// empty.
std::string normal_pattern(const std::string& pattern);

}  // namespace pagecast
