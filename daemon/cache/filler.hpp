#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "cache/cached_file.hpp"
#include "cache/device.hpp"
#include "cache/pool_memory.hpp"

namespace pagecast {

/// Fills frames from files, for all pools. It merges neighbouring pages into one read, and limits
/// prefetch so that a demand never queues behind it here.
class Filler {
 public:
  /// Prefetches wait while so much is under way.
  static constexpr uint64_t kPrefetchBytes = 8 << 20;

  /// Whoever owns the frames. It must outlive its fills.
  class Owner {
   public:
    virtual const PoolMemory& memory() const = 0;
    virtual void on_filled(FrameId frame, bool success) = 0;

   protected:
    ~Owner() = default;
  };

  struct Page {
    Owner* owner = nullptr;
    std::shared_ptr<CachedFile> file;  ///< must be leased when the page is added
    uint64_t index = 0;
    FrameId frame = 0;
    SourceId source = 0;
    bool from_kernel = false;  ///< its cache has the page, and nobody waits
  };

  explicit Filler(Ledger& ledger);

  /// The page is read at the next flush, which must come before its file is closed.
  void add(Page page);
  /// Returns whether it started any read of the device.
  bool flush();
  /// Tells the owners what has arrived. Returns whether anything had, from the device.
  bool reap();

  bool can_prefetch() const;
  bool busy() const { return free_tags_.size() < reads_.size(); }
  /// A moving average of the time that one read takes.
  Nanos latency() const { return latency_; }
  Device& device() const { return *device_; }

 private:
  struct Read {
    Page head;
    std::shared_ptr<UniqueFd> fd;
    std::vector<FrameId> frames;
    std::vector<iovec> buffers;
    uint64_t file_size = 0;
    Nanos started = 0;
    int attempts = 0;
    bool direct = false;
  };

  static bool continues(const Page& first, size_t count, const Page& next);
  void start(Read read);
  void complete(Read read, int result);
  void finish(Read& read, size_t count, bool success);

  Ledger& ledger_;
  std::vector<Page> staged_;
  size_t staged_runs_ = 0;
  std::deque<Read> waiting_;
  std::vector<Read> reads_;  // by tag
  std::vector<uint32_t> free_tags_;
  std::vector<Device::Completion> completions_;
  uint64_t bytes_pending_ = 0;
  Nanos latency_ = 0;
  std::unique_ptr<Device> device_;  // last: it stops before the reads' buffers go
};

}  // namespace pagecast
