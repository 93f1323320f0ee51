#include "policy/strategies.hpp"

#include <cassert>

#include <fmt/core.h>

#include "base/text.hpp"
#include "common/error.hpp"
#include "policy/evict/learned.hpp"
#include "predict/outlook.hpp"

namespace pagecast {
namespace {

constexpr std::string_view kLpNeeds = "lp needs the chance that a page comes next";
constexpr std::string_view kMetNeeds = "met needs the time until a page comes";

std::pair<std::string, std::string> strategy_and_models(const std::string& name) {
  assert(is_strategy(name));
  const size_t colon = name.find(':');
  if (colon == std::string::npos || colon + 1 == name.size()) {
    throw UsageError(fmt::format("{0} needs a model, as in {0}:markov (choose from {1})",
                                 name.substr(0, colon), Catalog::names()));
  }
  if (name.substr(colon + 1) == "perfect" && name != kPerfectMustache)
    throw UsageError(name + ": only mustache takes the true future (try opt, or --hints)");
  return {name.substr(0, colon), name.substr(colon + 1)};
}

}  // namespace

bool is_strategy(std::string_view name) {
  const std::string_view head = name.substr(0, name.find(':'));
  return head == "lp" || head == "met" || head == "dom" || head == "mustache";
}

std::vector<std::string> split_parts(std::string_view names) {
  std::vector<std::string> parts;
  for (const std::string& word : split(names, '+')) {
    if (!parts.empty() && is_strategy(parts.back()) && Catalog::is_model(word)) {
      parts.back() += '+' + word;
    } else {
      parts.push_back(word);
    }
  }
  return parts;
}

std::unique_ptr<Evictor> make_strategy_evictor(const std::string& name, const PolicySpec& spec,
                                               Catalog& catalog, std::unique_ptr<Evictor> fallback) {
  const auto [strategy, models] = strategy_and_models(name);
  if (strategy == "lp") return make_lp_evictor(catalog.forecaster(models, kLpNeeds), spec.seed);
  if (strategy == "met") return make_met_evictor(catalog.outlook(models, kMetNeeds), spec.seed);
  if (strategy == "dom") return make_dom_evictor(catalog.order_model(models), spec.seed);
  return make_mustache(name == kPerfectMustache
                           ? nullptr
                           : catalog.forecaster(models, "mustache needs a forecast of the next accesses"),
                       spec.models.horizon, spec.models.futures.value_or(1), std::move(fallback));
}

std::unique_ptr<Chooser> make_strategy_chooser(const std::string& name, const PolicySpec& spec,
                                               Catalog& catalog) {
  if (name.starts_with("mustache"))
    throw UsageError("mustache only evicts (to prefetch by its models, try lp:MODEL or met:MODEL)");
  const auto [strategy, models] = strategy_and_models(name);
  if (strategy == "lp") return make_lp_chooser(catalog.forecaster(models, kLpNeeds));
  if (strategy == "met") return make_met_chooser(catalog.outlook(models, kMetNeeds));
  return make_dom_chooser(catalog.order_model(models), spec.seed);
}

}  // namespace pagecast
