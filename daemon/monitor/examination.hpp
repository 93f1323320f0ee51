#pragma once

#include "monitor/circumstances.hpp"
#include "monitor/monitor.hpp"

namespace pagecast {

/// All that is gathered about one workload for a verdict, from a capture of Layer::everything.
class Examination {
 public:
  /// The size for the capture's buffer.
  static constexpr uint32_t kBufferBytes = 4 << 20;

  explicit Examination(uint32_t page_shift) : monitor_(page_shift) {}

  /// Call it for every batch, also an empty one.
  void observe(std::span<const Observation> batch);

  const Monitor& monitor() const { return monitor_; }
  /// Returns those of a workload that was running already.
  Circumstances circumstances(Nanos elapsed) const;

 private:
  Monitor monitor_;
  Readers readers_;
  LoadWatch load_;
};

}  // namespace pagecast
