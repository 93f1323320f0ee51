#pragma once

#include <memory>

#include "base/page_set.hpp"
#include "protocol/channel.hpp"
#include "reclaim/memory_limit.hpp"

namespace pagecast {

/// Keeps the scans of steered clients from pushing their other pages out of the kernel's cache. Without
/// probes it sees only the clients' reads, so it takes each page of a scan to have been fetched for that
/// scan, unless a scattered read has stalled on it. It serves one limited cgroup at a time.
class ScanDropper {
 public:
  /// Call it before a client's reads. Returns whether they should be given to `on_read`, and then `advise`
  /// called: false if the client's memory is not limited, or another cgroup is being served.
  bool admit(const std::optional<MemoryCgroup>& limited);
  /// Nothing in `read` is trusted.
  void on_read(protocol::SteeredRead read, SourceId source);
  /// Puts what should be dropped in the channel. Returns whether more reads should be seen promptly.
  bool advise(protocol::Channel& channel);

 private:
  std::string cgroup_;
  std::unique_ptr<MemoryLimit> memory_;
  PageSet spared_;
  Nanos now_ = 0;
  Nanos surveyed_at_ = 0;
  Nanos scattered_at_ = 0;
};

}  // namespace pagecast
