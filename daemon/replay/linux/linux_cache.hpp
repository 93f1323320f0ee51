#pragma once

#include <memory>

#include "replay/linux/read_path.hpp"

namespace pagecast {

class SteeredKernel;

/// A model of Linux's page cache in front of a simulated device, for one program. Each volume is one file
/// that is open once.
class LinuxCache final : public Simulator {
 public:
  /// `readahead` is as for ReadPath. `volumes` must outlive the cache, and cover all that it plays. If it is
  /// `steered`, the program runs under the advisor as it would under `pagecast run`.
  LinuxCache(uint32_t cache_pages, uint64_t readahead, const Timing& timing, const Volumes& volumes,
             bool steered = false);
  ~LinuxCache() override;

 private:
  void play_stretch(std::span<const Step> steps, const Predictions* predictions) override;
  void steer(PageRun pages);

  const Volumes& volumes_;
  SimulatedDevice device_;
  ReadPath kernel_;
  std::vector<ReadPath::OpenFile> files_;
  std::unique_ptr<SteeredKernel> steering_;

  // At the start of the current request.
  PageRun request_;
  Nanos started_ = 0;
  uint64_t device_bytes_ = 0;
};

}  // namespace pagecast
