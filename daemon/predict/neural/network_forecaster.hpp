#pragma once

#include "predict/forecaster.hpp"
#include "predict/neural/network.hpp"
#include "predict/trainer.hpp"

namespace pagecast {

struct NetworkOptions {
  static constexpr uint32_t kLargestWindow = 1024;
  static constexpr uint32_t kLargestVocabulary = 65536;

  Architecture architecture = Architecture::lstm;
  uint32_t window = 0;
  uint32_t horizon = 0;
  uint32_t vocabulary = 0;
  uint64_t seed = 1;
  std::string name;  ///< in full
};

/// Forecasts with a network, and unless `frozen` trains a new one when the hit ratio falls. That runs on
/// `trainer`, which must outlive it, or if that is null inside `observe`.
std::unique_ptr<Learner> make_network_forecaster(const NetworkOptions& options, bool frozen,
                                                 Trainer* trainer);

}  // namespace pagecast
