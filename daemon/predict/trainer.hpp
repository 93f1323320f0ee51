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
  /// Returns a better model than the one in use, if it found one. A job may outlive whoever submitted it, so
  /// it must own all that it uses.
  using Job = std::function<std::optional<ModelFile>(const Pace&)>;

  virtual ~Trainer() = default;
  /// Takes a job to run. A trainer that is turned off or destroyed may never run it.
  virtual void submit(Job job) = 0;
};

}  // namespace pagecast
