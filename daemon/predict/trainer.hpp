#pragma once

#include <functional>

namespace pagecast {

/// Runs the jobs that train models again, at once or on another thread.
class Trainer {
 public:
  /// A job calls this between small steps. It may wait, and returns false if the job must stop.
  using Pace = std::function<bool()>;
  /// Returns whether it found a better model. It shares nothing with its caller but what it owns.
  using Job = std::function<bool(const Pace&)>;

  virtual ~Trainer() = default;
  virtual void submit(Job job) = 0;
};

}  // namespace pagecast
