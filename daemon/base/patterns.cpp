#include "base/patterns.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <filesystem>

#include "common/error.hpp"

namespace pagecast {

bool matches_any(const Patterns& patterns, const std::string& path) {
  return std::ranges::any_of(patterns, [&](const std::string& pattern) {
    // A path may have brackets or stars of its own.
    const bool literal = path.starts_with(pattern) &&
                         (pattern == "/" || path.size() == pattern.size() || path[pattern.size()] == '/');
    return literal || fnmatch(pattern.c_str(), path.c_str(), FNM_LEADING_DIR) == 0;
  });
}

std::string normal_pattern(const std::string& pattern) {
  if (pattern.empty()) throw UsageError("a pattern cannot be empty");
  if (pattern.starts_with('*')) return pattern;
  std::error_code unreachable;
  const std::filesystem::path absolute = std::filesystem::absolute(pattern);
  std::string normal = std::filesystem::weakly_canonical(absolute, unreachable);
  if (unreachable) normal = absolute.lexically_normal();
  if (normal.size() > 1 && normal.ends_with('/')) normal.pop_back();
  return normal;
}

}  // namespace pagecast
