#pragma once

#include <string>

#include "common/clock.hpp"

namespace pagecast {

/// A progress bar on standard error, drawn only on a terminal and wiped when it goes out of scope.
class Progress {
 public:
  explicit Progress(std::string label);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// Shows that the share `done`, from 0 to 1, is finished. It redraws at most ten times a second, so it is
  /// cheap to call often. Call it from one thread at a time.
  void update(double done);

 private:
  std::string label_;
  bool terminal_;
  bool drawn_ = false;
  Nanos next_draw_;
};

}  // namespace pagecast
