#pragma once

#include <deque>
#include <map>
#include <memory>
#include <span>
#include <vector>

#include "advisor/pacer.hpp"
#include "cache/coherence/cached_file.hpp"
#include "cache/io/device.hpp"
#include "cache/pool/pool_memory.hpp"

namespace pagecast {

/// Fills frames from files, for all pools: from the kernel's cache where that has the page, and otherwise
/// from the device. A Pacer for each device merges neighbouring pages into one read, and holds back what
/// nobody waits for while the device is full.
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
  Filler(Statistics& statistics, uint32_t page_shift);

  /// Queues a page. The next `flush` must come before its file is closed. Requires a readable file.
  void add(Page page);
  /// Says that a client waits for these pages, so that the next `flush` starts any of them that are queued.
  /// Requires a readable file.
  void hurry(const CachedFile& file, PageRun pages);
  /// Starts as many of the queued reads as the device takes. Returns whether it started any that a client may
  /// wait for.
  bool flush();
  /// Tells the owners of the pages that have arrived or failed, and queues short reads again. Returns whether
  /// any read completed that a client may wait for.
  bool reap();

  /// Fails the reads that are held back. No page may be added afterwards.
  void give_up();

  /// Returns whether so little is queued and under way that a prefetch may be added.
  bool can_prefetch() const { return bytes_pending_ < advisor::kMostBytesAhead; }
  /// Returns whether the device has reads under way.
  bool busy() const { return free_tags_.size() < reads_.size(); }
  /// Returns the pacer of the device that was last asked for a page.
  const advisor::Pacer& latest_pacer() const { return *latest_pacer_; }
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
    advisor::Pacer* pacer = nullptr;  ///< if it awaits the end of `paced`
    advisor::Pacer::Started paced;
  };

  struct Hurry {
    uint64_t device = 0;
    PageRun pages;
  };

  bool continues(const Page& first, size_t count, const Page& next) const;
  advisor::Pacer& pacer_for(uint64_t device);
  void queue(std::span<const Page> run);
  void hold_back(Read read);
  void release();
  void release(advisor::Pacer& pacer, const advisor::Pacer::Started& paced);
  void survey(Nanos time);
  void start(Read read);
  void count(const Read& read, uint64_t bytes);
  void complete(Read read, int result);
  void finish(Read& read, size_t count, bool success);

  Statistics& statistics_;
  uint32_t page_shift_;
  std::vector<Page> staged_;
  std::vector<Hurry> hurried_;
  std::map<uint64_t, advisor::Pacer> pacers_;  // by device
  const advisor::Pacer* latest_pacer_ = &pacer_for(0);
  std::map<PageId, Read> held_back_;  // by the first page, as the pacers know it
  Nanos survey_at_ = 0;
  std::deque<Read> waiting_;  // for a tag
  std::vector<Read> reads_;   // by tag
  std::vector<uint32_t> free_tags_;
  std::vector<Device::Completion> completions_;
  uint64_t bytes_pending_ = 0;
  std::unique_ptr<Device> device_;  // last: it stops before the reads' buffers go
};

}  // namespace pagecast
