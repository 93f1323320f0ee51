#pragma once

#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "cache/coherence/cached_file.hpp"
#include "cache/io/device.hpp"
#include "cache/pool/pool_memory.hpp"

namespace pagecast {

/// Fills frames from files, for all pools: from the kernel's cache where that has the page, and otherwise
/// from the device. It merges neighbouring pages into one read, and limits prefetch so that a demand never
/// queues behind it here.
class Filler {
 public:
  /// The owner of the frames. It must outlive its fills.
  class Owner {
   public:
    virtual const PoolMemory& memory() const = 0;
    /// Called once for each page that was added, from `reap`.
    virtual void on_filled(FrameId frame, bool success) = 0;

   protected:
    ~Owner() = default;
  };

  struct Page {
    Owner* owner = nullptr;
    std::shared_ptr<CachedFile> file;  ///< must be readable when the page is added
    uint64_t index = 0;
    FrameId frame = 0;
    SourceId source = 0;
    bool read_by_client = false;  ///< the kernel's cache has the page or soon will, and nobody waits
  };

  /// Uses io_uring, or threads where that is refused. `statistics` must outlive the filler.
  explicit Filler(Statistics& statistics);

  /// Queues a page. It is read at the next `flush`, which must come before its file is closed. Requires a
  /// readable file.
  void add(Page page);
  /// Starts as many of the queued reads as the device takes. Returns whether it started any that a client may
  /// wait for.
  bool flush();
  /// Tells the owners of the pages that have arrived or failed, and queues short reads again. Returns whether
  /// any read completed that a client may wait for.
  bool reap();

  /// Returns whether so little is queued and under way that a prefetch may be added.
  bool can_prefetch() const;
  /// Returns whether the device has reads under way.
  bool busy() const { return free_tags_.size() < reads_.size(); }
  /// Returns a moving average of the time that one read from the device takes.
  Nanos latency() const { return latency_; }
  Device& device() const { return *device_; }

 private:
  enum class Origin {
    device,
    kernel,
    /// The kernel will not say what it holds. The read goes through its cache, and leaves nothing new there.
    unknown,
  };

  struct Read {
    Page head;
    Origin origin = Origin::device;
    std::shared_ptr<UniqueFd> fd;
    std::vector<FrameId> frames;
    std::vector<iovec> buffers;
    uint64_t file_size = 0;
    Nanos started = 0;
    uint64_t found_in_kernel = 0;  ///< leading bytes, where the origin is unknown
    int attempts = 0;
    bool direct = false;
  };

  static bool continues(const Page& first, size_t count, const Page& next);
  void queue(std::span<const Page> run);
  void start(Read read);
  void count(const Read& read, uint64_t bytes);
  void complete(Read read, int result);
  void finish(Read& read, size_t count, bool success);

  Statistics& statistics_;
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
