#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "replay/predictions.hpp"

namespace pagecast {
namespace {

using Kind = PredictionSource::Kind;

struct PlainSource {
  const char* name;
  Kind kind;
};

constexpr std::array kPlainSources = {PlainSource{"perfect", Kind::perfect},
                                      PlainSource{"inverted", Kind::inverted},
                                      PlainSource{"model", Kind::model}, PlainSource{"trace", Kind::trace}};

std::vector<double> parse_values(const std::string& list, double most) {
  std::vector<double> values;
  for (const std::string& text : split(list, '/')) values.push_back(parse_number(text, 0, most));
  return values;
}

}  // namespace

std::string PredictionSource::name() const {
  if (kind == Kind::noisy) return fmt::format("noisy:{},{}", tau, width);
  if (kind == Kind::flip) return fmt::format("flip:{},{}", q0, q1);
  return std::ranges::find(kPlainSources, kind, &PlainSource::kind)->name;
}

std::vector<PredictionSource> parse_prediction_sources(const std::string& text) {
  std::vector<PredictionSource> sources;
  const std::vector<std::string> parts = split(text, ',');
  for (size_t i = 0; i < parts.size(); ++i) {
    const std::string& part = parts[i];
    if (const auto* plain = std::ranges::find(kPlainSources, part, &PlainSource::name);
        plain != kPlainSources.end()) {
      sources.push_back({plain->kind});
      continue;
    }
    const bool noisy = part.starts_with("noisy:");
    if ((!noisy && !part.starts_with("flip:")) || ++i == parts.size()) {
      throw UsageError('"' + part + "\" is not one of " + join_names(kPlainSources) +
                       ", noisy:TAU,W and flip:Q0,Q1");
    }
    for (const double first : parse_values(part.substr(part.find(':') + 1), 1)) {
      for (const double second : parse_values(parts[i], noisy ? 1e15 : 1)) {
        if (noisy && second != std::floor(second))
          throw UsageError("the W of noisy:TAU,W is a whole number of accesses");
        sources.push_back(noisy ? PredictionSource{Kind::noisy, first, static_cast<uint64_t>(second)}
                                : PredictionSource{.kind = Kind::flip, .q0 = first, .q1 = second});
      }
    }
  }
  return sources;
}

}  // namespace pagecast
