#pragma once

#include "policy/prefetch/chooser.hpp"
#include "policy/registry.hpp"
#include "predict/catalog.hpp"

/// Policies that are named `strategy:model`.
namespace pagecast {

/// Splits at each '+' that does not join two models of one strategy.
std::vector<std::string> split_parts(std::string_view names);

/// Whether the name is a strategy's, with a model or without.
bool is_strategy(std::string_view name);
inline constexpr std::string_view kPerfectMustache = "mustache:perfect";

/// Makes the evictor for a name such as "dom:ffm"; only mustache uses `fallback`. Throws UsageError for a
/// pairing that cannot work. Requires `is_strategy(name)`.
std::unique_ptr<Evictor> make_strategy_evictor(const std::string& name, const PolicySpec& spec,
                                               Catalog& catalog, std::unique_ptr<Evictor> fallback);
/// Makes the prefetching form of a strategy. Throws UsageError for a pairing that cannot work. Requires
/// `is_strategy(name)`.
std::unique_ptr<Chooser> make_strategy_chooser(const std::string& name, const PolicySpec& spec,
                                               Catalog& catalog);

}  // namespace pagecast
