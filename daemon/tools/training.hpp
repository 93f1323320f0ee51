#pragma once

#include <array>

#include "predict/catalog.hpp"
#include "trace/request.hpp"

namespace pagecast {

struct TrainingOptions {
  std::string model;
  ModelOptions models;
  Lesson lesson;
  uint32_t page_shift = 12;
  bool reads_only = false;
  uint64_t seed = 1;
};

/// Accuracy@k, as MUSTACHE defines it: the share of the next k deltas that a forecast has in their places.
struct Accuracy {
  uint32_t steps = 0;
  double model = 0;
  double baseline = 0;  ///< of always giving the delta that was most frequent in training
};

struct Training {
  ModelFile file;
  uint64_t trained_on = 0;  ///< accesses
  uint64_t tested_on = 0;
  uint64_t forecasts = 0;
  int64_t usual_delta = 0;
  Nanos time = 0;  ///< of the training alone
  std::array<Accuracy, 3> accuracies{{{10}, {20}, {30}}};
};

/// Trains on the first nine tenths of the accesses, and tests on the rest. Throws Error for a trace that
/// is too short.
Training train(TraceReader& trace, const TrainingOptions& options);

std::string training_table(const Training& training);
std::string training_json(const Training& training);

}  // namespace pagecast
