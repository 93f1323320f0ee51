#pragma once

#include "cache/pacer.hpp"
#include "cache/session/scan_dropper.hpp"
#include "policy/advice_batch.hpp"
#include "policy/registry.hpp"
#include "protocol/channel.hpp"

namespace pagecast {

/// Predicts the steered reads of one trust domain. It holds no pages and does no I/O: its prefetches go back
/// to the client, which asks the kernel for them. What it has learned outlives the clients.
class Steerer final : private Backend {
 public:
  explicit Steerer(const PolicySpec& policy);

  /// Learns from one read, and returns whether its first page had been predicted. `source` tells threads
  /// apart. Nothing in `read` is trusted.
  bool on_read(protocol::SteeredRead read, SourceId source);
  /// Puts the pages predicted since the last call in the channel's advice ring, and drops those that do not
  /// fit.
  void advise(protocol::Channel& channel);

  ScanDropper& scans() { return scans_; }
  Nanos last_used() const { return last_used_; }

 private:
  void fetch(FrameId /*frame*/, const Access& access) override { batch_.add(access); }
  void evict(FrameId /*frame*/, PageId /*page*/, bool /*wasted*/, SourceId /*source*/) override {}

  Engine engine_;
  AdviceBatch batch_;
  Pacer pacer_;
  ScanDropper scans_;
  uint32_t unexpected_stalls_ = 0;
  Nanos last_used_ = coarse_now();
};

}  // namespace pagecast
