#pragma once

#include <memory>
#include <optional>
#include <string>

#include "predict/model_file.hpp"

namespace pagecast {

/// What users can set about the learned policies.
struct ModelOptions {
  uint32_t history = 14;            ///< of ffm
  uint32_t window = 32;             ///< of a network
  uint32_t vocabulary = 1024;       ///< of a network
  uint32_t horizon = 30;            ///< of a future
  std::optional<uint32_t> futures;  ///< by default, what suits the strategy
  std::string fallback = "lru";     ///< the evictor for what a model leaves open
  bool frozen = false;              ///< the model from the file learns no more
  std::shared_ptr<const ModelFile> file;

  friend bool operator==(const ModelOptions&, const ModelOptions&) = default;
};

}  // namespace pagecast
