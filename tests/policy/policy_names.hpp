#pragma once

#include <algorithm>
#include <cctype>

#include "base/text.hpp"
#include "policy/registry.hpp"

namespace pagecast::test {

inline std::string as_test_name(std::string name) {
  std::ranges::replace_if(
      name, [](char letter) { return std::isalnum(letter) == 0; }, '_');
  return name;
}

/// Every evictor of the registry, each strategy with a few cheap models.
inline std::vector<std::string> example_evictors(bool live_only = true) {
  std::vector<std::string> names = {"dom:ffm"};
  for (const std::string& entry : split(evictor_names(live_only), ',')) {
    const std::string name(trim(entry));
    if (!name.ends_with(":MODEL")) {
      names.push_back(name);
      continue;
    }
    for (const char* model : {":markov2", ":lz/deltas+prop"}) names.push_back(split(name, ':')[0] + model);
  }
  return names;
}

}  // namespace pagecast::test
