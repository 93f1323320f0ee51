#include "cache/io/filler.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/units.hpp"
#include "common/error.hpp"
#include "gauges/device_counters.hpp"
#include "gauges/survey.hpp"

namespace pagecast {
namespace {

constexpr int kMaxAttempts = 4;

std::unique_ptr<Device> open_device(Statistics& statistics) {
  try {
    return make_uring_device();
  } catch (const std::system_error& error) {
    statistics.fall_back("io_uring",
                         "io_uring was refused (" + error.code().message() + "): threads do the reading");
    return make_thread_device();
  }
}

/// Pools number their files apart, so pacers know a file by its descriptor.
PageId paced_id(const UniqueFd& fd, uint64_t index) { return page_id(static_cast<FileId>(fd.get()), index); }

}  // namespace

Filler::Filler(Statistics& statistics, uint32_t page_shift)
    : statistics_(statistics),
      page_shift_(page_shift),
      reads_(Device::kQueueSize),
      free_tags_(Device::kQueueSize),
      device_(open_device(statistics)) {
  std::iota(free_tags_.begin(), free_tags_.end(), 0);
}

bool Filler::continues(const Page& first, size_t count, const Page& next) const {
  return next.file == first.file && next.read_by_client == first.read_by_client &&
         next.index == first.index + count && (count << page_shift_) < advisor::kLargestRead;
}

advisor::Pacer& Filler::pacer_for(uint64_t device) {
  return pacers_.try_emplace(device, page_shift_).first->second;
}

void Filler::add(Page page) {
  assert(page.file->readable());
  bytes_pending_ += uint64_t{1} << page_shift_;
  staged_.push_back(std::move(page));
}

void Filler::hurry(const CachedFile& file, PageRun pages) {
  hurried_.push_back({file.stamp.identity.device, {paced_id(*file.fd, pages.first), pages.count}});
}

bool Filler::flush() {
  std::ranges::sort(staged_, {},
                    [](const Page& page) { return std::pair(page.file->fd->get(), page.index); });
  const auto old_reads = std::ssize(waiting_);
  for (size_t first = 0, end = 0; first < staged_.size(); first = end) {
    for (++end; end < staged_.size() && continues(staged_[first], end - first, staged_[end]);) ++end;
    queue(std::span(staged_).subspan(first, end - first));
  }
  release();
  // The device can work while pages are copied, and a descriptor switches O_DIRECT less often.
  std::stable_partition(waiting_.begin() + old_reads, waiting_.end(),
                        [](const Read& read) { return read.origin == Origin::device; });
  staged_.clear();
  bool any = false;
  for (; !waiting_.empty() && !free_tags_.empty(); waiting_.pop_front()) {
    any |= !waiting_.front().head.read_by_client;
    start(std::move(waiting_.front()));
  }
  device_->flush();
  return any;
}

void Filler::queue(std::span<const Page> run) {
  const Page& head = run.front();
  CachedFile& file = *head.file;
  const std::vector<bool> held =
      head.read_by_client
          ? std::vector(run.size(), true)
          : file.residency.find(file.fd->get(), file.stamp.size, {head.index, run.size()}, page_shift_);
  for (size_t i = 0; i < run.size();) {
    const Origin origin = held.empty() ? Origin::unknown : (held[i] ? Origin::kernel : Origin::device);
    Read read{.head = run[i], .origin = origin, .fd = file.fd, .file_size = file.stamp.size};
    for (const size_t first = i; i < run.size() && (held.empty() || held[i] == held[first]); ++i)
      read.frames.push_back(run[i].frame);
    // Only a direct read makes the next store to a mapped page move the file's times.
    if (origin != Origin::device) file.stamp_settled = false;
    if (origin == Origin::kernel) {
      waiting_.push_back(std::move(read));
    } else {
      hold_back(std::move(read));
    }
  }
}

void Filler::hold_back(Read read) {
  advisor::Pacer& pacer = pacer_for(read.head.file->stamp.identity.device);
  latest_pacer_ = &pacer;
  const PageRun pages{paced_id(*read.fd, read.head.index), read.frames.size()};
  // A page may have been dropped while it was held back, and be wanted again.
  while (const auto earlier = pacer.start_now(pages, now())) release(pacer, *earlier);
  pacer.add(pages, static_cast<SourceId>(read.origin));
  held_back_.emplace(pages.first, std::move(read));
}

void Filler::release() {
  if (!held_back_.empty()) {
    const Nanos time = now();
    survey(time);
    for (const auto& [device, pages] : hurried_) {
      advisor::Pacer& pacer = pacer_for(device);
      while (const auto paced = pacer.start_now(pages, time)) release(pacer, *paced);
    }
    for (auto& [device, pacer] : pacers_) {
      // Half of the tags are kept for demands.
      while (free_tags_.size() > waiting_.size() + reads_.size() / 2) {
        const auto paced = pacer.start_next(time);
        if (!paced) break;
        release(pacer, *paced);
      }
    }
  }
  hurried_.clear();
}

void Filler::release(advisor::Pacer& pacer, const advisor::Pacer::Started& paced) {
  Read& read = waiting_.emplace_back(std::move(held_back_.extract(paced.pages.first).mapped()));
  while (read.frames.size() < paced.pages.count) {
    const auto next = held_back_.extract(paced.pages.first + read.frames.size());
    read.frames.insert(read.frames.end(), next.mapped().frames.begin(), next.mapped().frames.end());
    read.file_size = std::max(read.file_size, next.mapped().file_size);
  }
  read.pacer = &pacer;
  read.paced = paced;
}

void Filler::give_up() {
  for (auto& [first, read] : std::exchange(held_back_, {})) finish(read, read.frames.size(), false);
}

void Filler::survey(Nanos time) {
  if (time < survey_at_) return;
  survey_at_ = time + kSurveyEvery;
  for (auto& [device, pacer] : pacers_) {
    if (const auto counters = pacer.is_idle() ? std::nullopt : read_device_counters(device))
      pacer.on_device_counters(time, counters->reads, counters->bytes / (4 * kKiB));
  }
}

void Filler::start(Read read) {
  const PoolMemory& memory = read.head.owner->memory();
  read.buffers.clear();
  for (size_t i = 0; i < read.frames.size(); ++i) {
    if (i == 0 || read.frames[i] != read.frames[i - 1] + 1)
      read.buffers.push_back({memory.view().data(read.frames[i]), 0});
    read.buffers.back().iov_len += size_t{1} << page_shift_;
  }
  read.started = now();
  CachedFile& file = *read.head.file;
  read.direct = file.direct && read.origin == Origin::device;
  if (read.direct != file.direct_now && read.fd == file.fd) {
    // Queued reads should start under the flag that they were meant for, though the bytes are the same either
    // way.
    device_->flush();
    if (fcntl(read.fd->get(), F_SETFL, file.flags | (read.direct ? O_DIRECT : 0)) == 0)
      file.direct_now = read.direct;
  }
  if (read.origin == Origin::unknown && !file.direct_now) {
    // This takes what is there, and starts the kernel reading the rest.
    const ssize_t found = preadv2(read.fd->get(), read.buffers.data(), static_cast<int>(read.buffers.size()),
                                  static_cast<off_t>(read.head.index << page_shift_), RWF_NOWAIT);
    // A file system that cannot tell either keeps its pages.
    read.found_in_kernel = found >= 0 ? found : (errno == EAGAIN ? 0 : UINT64_MAX);
  }

  const uint32_t tag = free_tags_.back();
  free_tags_.pop_back();
  const Read& kept = reads_[tag] = std::move(read);
  const bool contiguous = kept.buffers.size() == 1;
  device_->submit(
      {.fd = kept.fd->get(),
       .offset = kept.head.index << page_shift_,
       .buffers = kept.buffers,
       .slot = contiguous ? memory.slot_of(kept.frames.front(), kept.frames.back()) : Device::kUnregistered,
       .tag = tag});
}

bool Filler::reap() {
  if (!busy()) return false;
  completions_.clear();
  device_->reap(completions_);
  bool any = false;
  for (const auto [tag, result] : completions_) {
    any |= !reads_[tag].head.read_by_client;
    free_tags_.push_back(tag);
    complete(std::move(reads_[tag]), result);
  }
  return any;
}

void Filler::count(const Read& read, uint64_t bytes) {
  const uint64_t copied = read.origin == Origin::kernel ? bytes : std::min(bytes, read.found_in_kernel);
  const bool from_device = read.origin == Origin::device || copied < bytes;
  const Nanos took = now() - read.started;
  statistics_.record(read.head.source, &read.head.file->stats, [&](CacheStats& stats) {
    stats.copied_bytes += copied;
    if (!from_device) return;
    ++stats.device_reads;
    stats.device_bytes += bytes - copied;
    stats.device_latency.record(took);
  });
}

void Filler::complete(Read read, int result) {
  const auto bytes = static_cast<uint64_t>(std::max(result, 0));
  count(read, bytes);
  if (read.pacer != nullptr) std::exchange(read.pacer, nullptr)->on_end(read.paced, now());
  if (read.origin == Origin::unknown && read.found_in_kernel < bytes) {
    posix_fadvise(read.fd->get(), static_cast<off_t>((read.head.index << page_shift_) + read.found_in_kernel),
                  static_cast<off_t>(bytes - read.found_in_kernel), POSIX_FADV_DONTNEED);
  }

  // The last page of a file is short. Any other partial page is read again from its start.
  const bool reached_end = (read.head.index << page_shift_) + bytes >= read.file_size;
  const size_t whole = reached_end ? read.frames.size() : bytes >> page_shift_;
  finish(read, whole, true);
  if (read.frames.empty()) return;

  const bool direct_refused = result == -EINVAL && read.direct;
  if (direct_refused) {
    fcntl(read.fd->get(), F_SETFL, read.head.file->flags);
    read.head.file->direct_now = read.head.file->direct = false;
    statistics_.fall_back("direct_io",
                          "direct reads failed for some files: they are filled through the kernel's cache");
  }
  const bool worth_retrying = result > 0 || result == -EAGAIN || result == -EINTR || direct_refused;
  if (worth_retrying && (whole > 0 || ++read.attempts < kMaxAttempts)) {
    waiting_.push_front(std::move(read));
  } else {
    finish(read, read.frames.size(), false);
  }
}

void Filler::finish(Read& read, size_t count, bool success) {
  for (size_t i = 0; i < count; ++i) read.head.owner->on_filled(read.frames[i], success);
  bytes_pending_ -= count << page_shift_;
  read.frames.erase(read.frames.begin(), read.frames.begin() + static_cast<ptrdiff_t>(count));
  read.head.index += count;
}

}  // namespace pagecast
