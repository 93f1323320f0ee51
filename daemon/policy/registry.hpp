#pragma once

#include <optional>
#include <string>

#include "policy/engine.hpp"
#include "predict/model_options.hpp"

namespace pagecast {

class Executor;

/// A policy as users name it.
struct PolicySpec {
  std::string evict = "auto";
  std::string prefetch = "auto";  ///< one name, or several joined by '+'
  std::optional<uint32_t> swaps;  ///< by default, what suits the prefetchers
  uint64_t seed = 1;
  ModelOptions models;

  friend bool operator==(const PolicySpec&, const PolicySpec&) = default;
};

/// The predictions that an evictor reads.
struct RequiredPredictions {
  bool next_use = false;
  bool discard = false;
  bool phase = false;
  bool optional = false;  ///< any one kind, or none at all
  bool future = false;    ///< only the true next uses, so it cannot run live

  /// Whether the evictor reads predictions that a user can supply.
  bool any() const { return next_use || discard || phase || optional; }
};

/// Returns what the named evictor reads; for a combination, what either part does. Throws UsageError for an
/// unknown evictor, but does not check the names of models.
RequiredPredictions predictions_required_by(const std::string& evictor);
/// Throws UsageError for an evictor that cannot run in the daemon.
void require_live(const std::string& evictor);

/// Builds the policy that `spec` names. Throws UsageError, with the valid names, for an unknown name or a
/// pairing that cannot work, and Error for a damaged model file. With an executor, which must outlive the
/// policy, the strategies (lp, met, dom and mustache) run there and not on the engine's thread.
Policy make_policy(const PolicySpec& spec, Executor* executor = nullptr);

/// Throws UsageError if there is a model file that none of `policies` (names of evictors and prefetchers)
/// would use or that was trained on pages of another size, or if `models` is frozen without a file.
void check_model_file(const ModelOptions& models, const std::vector<std::string>& policies,
                      uint32_t page_shift);

/// The valid names, separated by commas, for help texts. `live_only` leaves out those that need the future.
std::string evictor_names(bool live_only = false);
std::string prefetcher_names();

}  // namespace pagecast
