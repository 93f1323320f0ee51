#include "reader.hpp"

#include <cassert>
#include <deque>
#include <optional>

#include "demand.hpp"
#include "kernel.hpp"
#include "process.hpp"

namespace pagecast::client {
namespace {

using protocol::AccessEvent;
using protocol::Reason;

/// Reading the clock twice would add a third to a hit.
constexpr uint32_t kTimeOneHitIn = 64;
constexpr size_t kMaxDemandsInFlight = 128;

/// Needs no memory, and counts nothing.
ssize_t read_from_kernel(const Read& read) {
  const ssize_t result =
      kernel::preadv(read.file->fd.get(), read.buffers.data(), read.buffers.size(), read.offset);
  return result < 0 ? -errno : result;
}

void count(const Lanes::Held& lane, const Read& read, const pagecast_stats& more) {
  File& file = *read.file;
  lane.state().counts.add_alone(more);
  // The first lanes, which most processes never leave, have a stripe each. The rest share.
  const size_t half = file.counts.size() / 2;
  if (lane.index() < half) {
    file.counts[lane.index()].add_alone(more);
  } else {
    file.counts[half + lane.index() % half].add(more);
  }
}

void count_served(const Lanes::Held& lane, const Read& read, const Transfer& transfer, Connection& connection,
                  uint64_t misses) {
  const uint64_t hits = transfer.pages().count - misses;
  count(lane, read, {.hits = hits, .misses = misses, .cache_bytes = transfer.length()});
  bump(connection.use_levels(lane.index()).managed_bytes, transfer.length());
  const uint64_t prefetched = std::min(transfer.prefetched_pages(), hits);
  const bool continues = std::exchange(lane.state().last_end, read.offset + read.length) == read.offset;
  const bool avoided_stall = prefetched > 0 && misses == 0 && !continues;
  if (avoided_stall) bump(connection.use_levels(lane.index()).stalls_avoided);
  if (const ShimAccess* shim = Process::get().hinted_files.shim())
    shim->count_served({transfer.length(), hits - prefetched, prefetched, misses, avoided_stall});
}

/// `more` says why the kernel was asked.
void count_passed(const Read& read, ssize_t result, pagecast_stats more, Reason refusal) {
  Process& process = Process::get();
  const Lanes::Held lane(process.link.lanes());
  more.kernel_bytes = std::max<ssize_t>(result, 0);
  count(lane, read, more);
  if (Connection* connection = process.link.current(lane))
    bump(connection->use_levels(lane.index()).passed_bytes, more.kernel_bytes);
  if (const ShimAccess* shim = process.hinted_files.shim()) shim->count_passed(more.kernel_bytes, refusal);
}

struct BoundFile {
  Connection* connection = nullptr;  ///< null unless the current connection has the file open
  Binding binding;
};

/// Finds the file's connection without connecting or locking. The result is valid while `lane` is held.
BoundFile find_bound(const Link& link, const Lanes::Held& lane, const File& file) {
  Connection* connection = link.current(lane);
  const Binding binding = file.binding.load(std::memory_order_relaxed);
  if (connection == nullptr || !connection->has_open(binding)) [[unlikely]]
    return {};
  return {connection, binding};
}

/// The whole of a hit. It makes no system call and allocates nothing.
std::optional<size_t> try_hit(Process& process, const Read& read) {
  const Lanes::Held lane(process.link.lanes());
  const auto [connection, binding] = find_bound(process.link, lane, *read.file);
  if (connection == nullptr) [[unlikely]]
    return {};
  const Nanos start = lane.state().reads++ % kTimeOneHitIn == 0 ? now() : 0;

  Transfer transfer(read, *connection, binding);
  const PageRun pages = transfer.pages();
  if (transfer.refusal() != Reason::none || pages.count > protocol::kMaxDemandPages) [[unlikely]]
    return {};
  if (transfer.copy(pages).count > 0 || transfer.verdict() != Reason::none) [[unlikely]]
    return {};
  if (pages.count == 0) [[unlikely]]
    return 0;

  protocol::Lane& shared = connection->use_lane(lane.index());
  transfer.post_hit(*connection, lane.index(), pages);
  bump(shared.hits[binding.handle], pages.count);
  count_served(lane, read, transfer, *connection, 0);
  if (start != 0) bump(shared.hit_latency[Histogram::bucket_of(now() - start)]);
  return transfer.length();
}

[[gnu::noinline]] std::optional<ssize_t> try_client_side_read(Process& process, const Read& read) {
  pagecast_stats counts{};
  {
    const Lanes::Held lane(process.link.lanes());
    const auto [connection, binding] = find_bound(process.link, lane, *read.file);
    if (connection == nullptr || !connection->wants_client_side_reads()) return {};
    const Transfer transfer(read, *connection, binding);
    if (transfer.refusal() != Reason::none || transfer.verdict() != Reason::none) return {};
    const AccessEvent event = transfer.event(AccessEvent::Kind::client_side_read, transfer.pages());
    const std::optional<uint64_t> misses = connection->post_client_side_read(
        lane.index(), connection->client_side_reads(lane.index()), binding.file(), event);
    if (!misses) return {};
    counts = {.hits = event.count - *misses, .misses = *misses};
  }
  const int saved = errno;
  // This fetches just these pages, so that the read starts no readahead. The daemon prefetches, and the
  // descriptor may share its setting of readahead with the caller's.
  if (counts.misses > 0)
    kernel::advise(read.file->fd.get(), static_cast<off_t>(read.offset), static_cast<off_t>(read.length),
                   POSIX_FADV_WILLNEED);
  const ssize_t result = read_from_kernel(read);
  errno = saved;
  count_passed(read, result, counts, Reason::none);
  process.sequence.on_cached_read({read.file, read.offset, read.length});
  return result;
}

/// Reads that are more than one hit. Each is cut into pieces that the daemon can hold at once.
class Pipeline {
 public:
  explicit Pipeline(Process& process) : process_(process), link_(process.link) {}

  /// Both must stay valid until `finish`.
  void add(const Read& read, ssize_t& result) {
    Job& job = jobs_.emplace_back(Job{.read = &read, .result = &result, .route = link_.route(*read.file)});
    job.failure = job.route.refusal;
    if (job.failure == Reason::none) start(job);
    job.all_asked = true;
    conclude_jobs();
  }

  void finish() {
    while (!pieces_.empty()) finish_piece();
    conclude_jobs();
  }

 private:
  struct Job {
    const Read* read = nullptr;
    ssize_t* result = nullptr;
    Route route;
    std::optional<Transfer> transfer;
    Reason failure = Reason::none;
    uint64_t misses = 0;
    size_t pieces_in_flight = 0;
    Nanos waiting_since = 0;
    bool all_asked = false;
  };

  struct Piece {
    Piece(Job& of, Lanes& lanes, PageRun pages, PageRun not_copied)
        : job(of),
          size(pages.count),
          rest(not_copied),
          demand(*of.route.connection, Lanes::Held(lanes).index(),
                 of.transfer->event(AccessEvent::Kind::demand, pages)) {}

    Job& job;
    uint64_t size;
    PageRun rest;
    Demand demand;
  };

  void start(Job& job) {
    Connection& connection = *job.route.connection;
    Transfer& transfer = job.transfer.emplace(*job.read, connection, job.route.binding);
    job.failure = transfer.refusal();
    if (job.failure != Reason::none) link_.retry(*job.read->file, job.route);
    if (job.failure == Reason::none && !connection.fresh()) job.failure = Reason::daemon_stalled;

    const PageRun all = transfer.pages();
    for (uint64_t first = all.first; first < all.end() && job.failure == Reason::none;) {
      const uint64_t limit = connection.largest_demand();
      const PageRun pages{first, std::min(limit, all.end() - first)};
      first = pages.end();
      const PageRun rest = transfer.copy(pages);
      if (rest.count == 0) {
        transfer.post_hit(connection, Lanes::Held(link_.lanes()).index(), pages);
        continue;
      }
      // The frames of all pieces in flight are held, so they must be a small part of the cache.
      while (pieces_.size() == kMaxDemandsInFlight ||
             (!pieces_.empty() && pages_in_flight_ + pages.count > 2 * limit)) {
        finish_piece();
      }
      if (job.waiting_since == 0) job.waiting_since = now();
      pieces_.emplace_back(job, link_.lanes(), pages, rest);
      pages_in_flight_ += pages.count;
      ++job.pieces_in_flight;
    }
  }

  void finish_piece() {
    Piece& piece = pieces_.front();
    Job& job = piece.job;
    if (job.failure == Reason::none) {
      const Demand::Answer answer = piece.demand.wait();
      job.failure = answer.failure;
      job.misses += answer.misses;
    }
    if (job.failure == Reason::none) job.failure = job.transfer->copy_awaited(piece.rest);
    --job.pieces_in_flight;
    pages_in_flight_ -= piece.size;
    pieces_.pop_front();
  }

  void conclude_jobs() {
    for (; !jobs_.empty() && jobs_.front().all_asked && jobs_.front().pieces_in_flight == 0;
         jobs_.pop_front()) {
      Job& job = jobs_.front();
      if (job.failure == Reason::none) job.failure = job.transfer->verdict();
      *job.result = job.failure == Reason::none ? from_cache(job) : from_kernel(job);
    }
  }

  ssize_t from_cache(const Job& job) {
    const Read& read = *job.read;
    const uint64_t hits = job.transfer->pages().count - job.misses;
    {
      const Lanes::Held lane(link_.lanes());
      protocol::Lane& shared = job.route.connection->use_lane(lane.index());
      bump(shared.hits[job.route.binding.handle], hits);
      if (job.waiting_since != 0) bump(shared.wait_latency[Histogram::bucket_of(now() - job.waiting_since)]);
      count_served(lane, read, *job.transfer, *job.route.connection, job.misses);
    }
    process_.sequence.on_cached_read({read.file, read.offset, read.length});
    return static_cast<ssize_t>(job.transfer->length());
  }

  ssize_t from_kernel(const Job& job) {
    const Read& read = *job.read;
    process_.sequence.on_kernel_read({read.file, read.offset, read.length});
    const ssize_t result = read_from_kernel(read);
    link_.count_kernel_read(job.route, job.failure);
    count_passed(read, result, {.kernel_reads = 1}, job.failure);
    return result;
  }

  Process& process_;
  Link& link_;
  std::deque<Job> jobs_;
  std::deque<Piece> pieces_;
  uint64_t pages_in_flight_ = 0;
};

}  // namespace

[[gnu::flatten, gnu::hot]] ssize_t serve_any(Read& read) try {
  if (read.file == nullptr) return -EBADF;
  if (!measure(read)) return read_from_kernel(read);
  Process& process = Process::get();
  if (const auto length = try_hit(process, read)) {
    process.sequence.on_cached_read({read.file, read.offset, read.length});
    return static_cast<ssize_t>(*length);
  }
  if (const auto result = try_client_side_read(process, read)) return *result;
  ssize_t result = 0;
  serve_all({&read, 1}, {&result, 1});
  return result;
} catch (const std::bad_alloc&) {
  return read_from_kernel(read);
}

[[gnu::noinline]] void serve_all(std::span<const Read> reads, std::span<ssize_t> results) {
  assert(reads.size() == results.size());
  const int saved = errno;
  Pipeline pipeline(Process::get());
  for (size_t i = 0; i < reads.size(); ++i) pipeline.add(reads[i], results[i]);
  pipeline.finish();
  errno = saved;
}

}  // namespace pagecast::client
