#pragma once

#include "policy/evictor.hpp"
#include "policy/prefetch/chooser.hpp"
#include "predict/trainer.hpp"

namespace pagecast {

/// Where a live cache runs the parts of a policy that are too slow for a read to wait for. It must
/// outlive the policy.
class Executor {
 public:
  virtual ~Executor() = default;

  /// `understudy` chooses when `slow` is not ready.
  virtual std::unique_ptr<Evictor> host(std::unique_ptr<Evictor> slow, std::unique_ptr<Evictor> fallback) = 0;
  /// It looks at most `horizon` accesses ahead.
  virtual std::unique_ptr<Prefetcher> host(std::unique_ptr<Chooser> slow, uint32_t horizon) = 0;
  virtual Trainer& trainer() = 0;
};

}  // namespace pagecast
