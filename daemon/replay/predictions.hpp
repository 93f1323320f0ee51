#pragma once

#include <cassert>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "policy/registry.hpp"
#include "replay/accesses.hpp"

namespace pagecast {

/// Where predictions come from.
struct PredictionSource {
  enum class Kind { perfect, inverted, model, noisy, flip, trace };

  Kind kind = Kind::perfect;
  double tau = 0;      ///< noisy: the chance that a time is disturbed
  uint64_t width = 0;  ///< noisy: over how many accesses
  double q0 = 0;       ///< flip: the chance that a true 1 is given as 0
  double q1 = 0;       ///< flip: the chance that a true 0 is given as 1

  /// The form that parse_prediction_sources reads.
  std::string name() const;
};

/// Reads "perfect", "inverted", "model", "trace", "noisy:τ,w" and "flip:q0,q1". Several may be joined by
/// commas, and a parameter may list values with slashes: "noisy:0/0.5/1,100". Throws UsageError.
std::vector<PredictionSource> parse_prediction_sources(const std::string& text);

/// A whole trace in memory, with the true time of each access's next use. The first access has time 1.
struct Future {
  explicit Future(std::vector<Step> all, PredictionColumn given = {});

  std::vector<Step> steps;
  std::vector<Time> next_use;  ///< for each step; one more than the number of steps if there is none
  PredictionColumn column;
};

/// How wrong the predictions of a run were, as the papers define it. A field is set only if predictions of
/// its kind were given.
struct PredictionErrors {
  std::optional<double> e;       ///< the sum of the distances from the true next uses
  std::optional<uint64_t> eta0;  ///< wrong zeros
  std::optional<uint64_t> eta1;  ///< wrong ones
};

/// The predictions for one run, of the kinds that its evictor takes.
class Predictions {
 public:
  /// `future` must outlive this. Throws UsageError if the source cannot give such predictions.
  Predictions(const Future& future, const PredictionSource& source, RequiredPredictions required,
              uint32_t cache_pages, uint64_t seed);
  Predictions(const Predictions&) = delete;
  Predictions& operator=(const Predictions&) = delete;

  /// The prediction that comes with the access at `index`, counted from 0. Requires an index within the
  /// trace.
  Hint at(size_t index) const {
    assert(next_use_.empty() || index < next_use_.size());
    assert(discard_.empty() || index < discard_.size());
    assert(phase_.empty() || index < phase_.size());
    return {next_use_.empty() ? 0 : next_use_[index], !discard_.empty() && discard_[index],
            !phase_.empty() && phase_[index]};
  }

  const PredictionErrors& errors() const { return errors_; }

 private:
  std::vector<Time> own_times_;
  std::span<const Time> next_use_;
  std::vector<bool> discard_;
  std::vector<bool> phase_;
  PredictionErrors errors_;
};

/// The most misses that the evictor's paper allows, in expectation if it is randomized, with k as
/// the additive constant. Nothing if no bound is known.
std::optional<double> proven_bound(const std::string& evictor, uint32_t cache_pages, uint64_t opt_misses,
                                   const PredictionErrors& errors);

}  // namespace pagecast
