#pragma once

#include "policy/evictor.hpp"
#include "policy/prefetch/chooser.hpp"
#include "predict/trainer.hpp"

namespace pagecast {

/// Runs the parts of a policy that are too slow for a read to wait for, away from the engine's thread. It
/// must outlive the policy.
class Executor {
 public:
  virtual ~Executor() = default;

  /// Returns an evictor that takes its victims from `slow` when that has one ready, and otherwise from
  /// `fallback`. Requires that `slow` has no ability but AccessObserver and Preloader. `fallback` is a driven
  /// part (see EvictorWrapper).
  virtual std::unique_ptr<Evictor> host(std::unique_ptr<Evictor> slow, std::unique_ptr<Evictor> fallback) = 0;
  /// Returns a prefetcher that fetches what `slow` chooses, and its likeliest path up to `horizon` accesses
  /// ahead.
  virtual std::unique_ptr<Prefetcher> host(std::unique_ptr<Chooser> slow, uint32_t horizon) = 0;
  /// Where the policy's networks are trained again.
  virtual Trainer& trainer() = 0;
};

}  // namespace pagecast
