#pragma once

#include <functional>
#include <optional>

#include "predict/model_file.hpp"

namespace pagecast {

/// Runs the jobs that train models again, at once or on another thread.
class Trainer {
 public:
  /// A job calls this between small steps. It may wait, and returns false if the job must stop.
  using Pace = std::function<bool()>;
  /// Returns the better model that it found, if any. It shares nothing with its caller but what it owns.
  using Job = std::function<std::optional<ModelFile>(const Pace&)>;

  virtual ~Trainer() = default;
  virtual void submit(Job job) = 0;
};

}  // namespace pagecast
