#pragma once

#include <array>

#include "predict/catalog.hpp"
#include "trace/request.hpp"

namespace pagecast {

/// What `pagecast train` was asked to do. `model` is a name that Catalog::learner() knows.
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

/// A trained model, ready to be saved, and the results of testing it.
struct Training {
  ModelFile file;
  uint64_t trained_on = 0;  ///< accesses
  uint64_t tested_on = 0;
  uint64_t forecasts = 0;
  int64_t usual_delta = 0;
  Nanos time = 0;  ///< spent on training, without reading and testing
  std::array<Accuracy, 3> accuracies{{{10}, {20}, {30}}};
};

/// Reads the whole trace into memory, trains a model on the first nine tenths of its accesses, and tests it
/// on the rest. Throws Error for a trace of fewer than 300 accesses, and UsageError for a model that cannot
/// be trained.
Training train(TraceReader& trace, const TrainingOptions& options);

/// These format the results for a terminal, and as JSON.
std::string training_table(const Training& training);
std::string training_json(const Training& training);

}  // namespace pagecast
