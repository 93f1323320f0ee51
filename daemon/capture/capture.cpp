#include "capture/capture.hpp"

#include <algorithm>
#include <utility>

#include "base/process.hpp"
#include "common/hash.hpp"

namespace pagecast {
namespace {

using Kind = Observation::Kind;

static_assert(static_cast<int>(Kind::direct) == PAGECAST_DIRECT &&
              static_cast<int>(Kind::block_done) == PAGECAST_BLOCK_DONE);

uint32_t kinds_of(Layer layer) {
  if (layer == Layer::file)
    return 1U << PAGECAST_READ | 1U << PAGECAST_WRITE | 1U << PAGECAST_FAULT | 1U << PAGECAST_DIRECT;
  if (layer == Layer::cache)
    return 1U << PAGECAST_READ | 1U << PAGECAST_FAULT | 1U << PAGECAST_INSERT | 1U << PAGECAST_REMOVE;
  return layer == Layer::block ? 1U << PAGECAST_BLOCK : UINT32_MAX;
}

template <typename Record>
const Record& as(std::span<const std::byte> record) {
  return *reinterpret_cast<const Record*>(record.data());
}

}  // namespace

Capture::Capture(const CaptureOptions& options)
    : target_(options.target),
      probes_(kinds_of(options.layer), options.buffer_bytes, [this](auto record) { return take(record); }),
      page_shift_(machine_page_shift()) {
  target_.aim(probes_);
}

void Capture::follow_from_exec(pid_t child) {
  probes_.shared().processes[child] = PAGECAST_ARMED | PAGECAST_EXCLUDED;
}

bool Capture::poll(std::vector<Observation>& observations) {
  observations.clear();
  observations_ = &observations;
  const auto lost_before = static_cast<uint32_t>(lost());
  probes_.consume();
  // No event may come after a loss to tell of it.
  if (observations.empty()) mark_losses(lost_before, now());
  return !observations.empty();
}

bool Capture::take(std::span<const std::byte> record) {
  const auto kind = static_cast<uint8_t>(record[0]);
  if (kind == PAGECAST_FILE_NAME) {
    names_.add(as<pagecast_file_name>(record));
  } else if (kind == PAGECAST_PROCESS_NAME) {
    names_.add(as<pagecast_process_name>(record));
  } else {
    take(as<pagecast_event>(record));
  }
  return observations_->size() < kObservationsPerPoll;
}

void Capture::take(const pagecast_event& event) {
  const auto kind = static_cast<Kind>(event.kind);
  if (kind <= Kind::block) {
    mark_losses(event.lost_requests, static_cast<Nanos>(event.time));
    ++delivered_;
  }
  Observation& seen = observations_->emplace_back(
      Observation{.kind = kind,
                  .write = (event.flags & PAGECAST_IS_WRITE) != 0,
                  .advised = (event.flags & PAGECAST_IS_ADVISED) != 0,
                  .process = event.process,
                  .thread = event.thread,
                  .file = names_.file(event.file),
                  .disk = kind == Kind::block ? names_.disk(event.disk) : kNoVolume,
                  .time = static_cast<Nanos>(event.time),
                  .offset = event.offset,
                  .length = event.length,
                  .pages = pages_touched(event.offset, event.length, page_shift_)});
  if (!seen.is_file_request()) return;
  const uint64_t key =
      (uint64_t{event.thread} << 32 | event.file) << 2 | (seen.write ? 2 : 0) | (kind == Kind::fault ? 1 : 0);
  Stream& stream = streams_[mix(key) % streams_.size()];
  if (stream.key != key) stream = {key};
  if (kind == Kind::fault) return count_fault_once(stream, (event.flags & PAGECAST_IS_WINDOW) != 0);
  if (stream.end == seen.offset && seen.pages.first << page_shift_ < seen.offset)
    seen.pages = {seen.pages.first + 1, seen.pages.count - 1};
  stream.end = seen.offset + seen.length;
}

// A fault whose page is missing shows as a window in vain, the page itself, and then the page or
// its window again when the fault is retried. Only the page counts.
void Capture::count_fault_once(Stream& stream, bool is_window) {
  std::vector<Observation>& batch = *observations_;
  Observation& seen = batch.back();
  const std::optional<uint64_t> awaited = std::exchange(stream.awaited_page, std::nullopt);
  const size_t window = std::exchange(stream.window, is_window ? batch.size() - 1 : SIZE_MAX);
  if (awaited && seen.pages.contains(*awaited)) {
    seen.pages.count = 0;
  } else if (!is_window) {
    stream.awaited_page = seen.pages.first;
    // The place may be from an earlier batch.
    Observation* before = window < batch.size() - 1 ? &batch[window] : nullptr;
    if (before != nullptr && before->kind == Kind::fault && before->thread == seen.thread &&
        before->file == seen.file && before->pages.count > 1 && before->pages.contains(seen.pages.first)) {
      before->pages.count = 0;
    }
  }
}

void Capture::mark_losses(uint32_t lost_so_far, Nanos time) {
  // Events from different cores can carry their counts slightly out of order.
  const auto more = static_cast<int32_t>(lost_so_far - losses_marked_);
  if (more <= 0) return;
  observations_->push_back({.kind = Kind::lost, .time = time, .length = static_cast<uint64_t>(more)});
  losses_marked_ = lost_so_far;
}

void append_requests(const Observation& observation, uint32_t page_shift, std::vector<Request>& requests) {
  if (observation.kind == Kind::lost)
    requests.push_back({.time = observation.time, .lost = static_cast<uint32_t>(observation.length)});
  const bool block = observation.kind == Kind::block;
  if (!block && !observation.is_file_request()) return;
  const uint64_t end =
      block ? observation.offset + observation.length : observation.pages.end() << page_shift;
  for (uint64_t offset = block ? observation.offset : observation.pages.first << page_shift; offset < end;
       offset += kMaxRequestBytes) {
    requests.push_back({.offset = offset,
                        .length = std::min(end - offset, kMaxRequestBytes),
                        .time = observation.time,
                        .volume = block ? observation.disk : observation.file,
                        .process = observation.process,
                        .write = observation.write});
  }
}

}  // namespace pagecast
