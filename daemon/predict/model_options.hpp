#pragma once

#include <memory>
#include <optional>
#include <string>

#include "predict/model_file.hpp"

namespace pagecast {

/// What users can set about the learned policies.
struct ModelOptions {
  uint32_t history = 14;                  ///< latest accesses that ffm looks at
  uint32_t window = 32;                   ///< latest accesses that a network looks at
  uint32_t vocabulary = 1024;             ///< most symbols that a network tells apart
  uint32_t horizon = 30;                  ///< accesses that a forecast looks ahead
  std::optional<uint32_t> futures;        ///< forecasts to draw; by default, what suits the strategy
  std::string fallback = "lru";           ///< the evictor for what a model leaves open
  bool frozen = false;                    ///< the model from the file learns no more
  std::shared_ptr<const ModelFile> file;  ///< a trained model to start from, or null

  friend bool operator==(const ModelOptions&, const ModelOptions&) = default;
};

}  // namespace pagecast
