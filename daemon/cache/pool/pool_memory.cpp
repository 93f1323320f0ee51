#include "cache/pool/pool_memory.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cassert>

#include "base/shared_memory.hpp"
#include "common/store_if_changed.hpp"

namespace pagecast {
namespace {

using protocol::PoolView;

constexpr uint64_t kStep = PoolView::kColumns;

}  // namespace

PoolMemory::PoolMemory(protocol::PoolGeometry geometry, uint32_t chunk_frames, Device& device,
                       Prefaulter& prefaulter)
    : geometry_(geometry), chunk_frames_(chunk_frames), device_(device), prefaulter_(prefaulter) {
  const UniqueFd memory = make_shared_memory("pagecast-pool", PoolView::size_of(geometry));
  mapping_ = Mapping(memory.get(), Mapping::Mode::read_write);
  read_only_ = reopen_read_only(memory.get());
  view_ = PoolView(mapping_.data(), geometry);
}

std::span<std::byte> PoolMemory::chunk_memory(uint32_t chunk) const {
  return {view_.data(chunk * chunk_frames_), size_t{chunk_frames_} << geometry_.page_shift};
}

int PoolMemory::add_chunk(uint32_t slot) {
  assert(frames() + chunk_frames_ <= geometry_.frames);
  if (prepared_ > 0) {
    prefaulter_.skip(chunk_memory(chunks()));
    --prepared_;
  }
  const int error = device_.register_buffer(slot, chunk_memory(chunks()));
  chunks_.push_back({slot, error == 0});
  return error;
}

void PoolMemory::prepare(uint32_t most) {
  constexpr uint32_t kMostAhead = 16;
  if (chunk_memory(0).size() % kHugePage != 0) return;
  // A pool that has taken little may never take more.
  const uint32_t wanted = std::min({most, 2 * chunks(), kMostAhead});
  while (prepared_ > wanted) free_chunk(chunks() + --prepared_);
  while (prepared_ < wanted) prefaulter_.prefault(chunk_memory(chunks() + prepared_++));
  // By now the table has been touched all over, so huge pages cost it little more memory, unless it is small.
  const size_t headers = reinterpret_cast<std::byte*>(&view_.frame(0)) - mapping_.data();
  if (!index_backed_ && frames() >= geometry_.frames / 8 && view_.data_offset(0) - headers >= 2 * kHugePage) {
    prefaulter_.prefault({mapping_.data() + headers / kHugePage * kHugePage, view_.data(0)});
    index_backed_ = true;
  }
}

void PoolMemory::free_chunk(uint32_t chunk) {
  const auto memory = chunk_memory(chunk);
  prefaulter_.withdraw(memory);
  madvise(memory.data(), memory.size(), MADV_REMOVE);
}

uint32_t PoolMemory::remove_chunk() {
  assert(chunks() > 0);
  prepare(0);
  const Chunk chunk = chunks_.back();
  chunks_.pop_back();
  if (chunk.registered) device_.register_buffer(chunk.slot, {});
  free_chunk(chunks());
  return chunk.slot;
}

uint32_t PoolMemory::registered_frames() const {
  return static_cast<uint32_t>(std::ranges::count(chunks_, true, &Chunk::registered)) * chunk_frames_;
}

int PoolMemory::slot_of(FrameId first, FrameId last) const {
  const Chunk& chunk = chunks_[first / chunk_frames_];
  const bool inside = chunk.registered && first / chunk_frames_ == last / chunk_frames_;
  return inside ? static_cast<int>(chunk.slot) : Device::kUnregistered;
}

// The table's entries are relaxed throughout: they only point at headers, which order the content.

void PoolMemory::list(FrameId frame, PageId page) {
  assert(view_.frame(frame).version % 2 == 0);
  // Relaxed: `publish` orders it.
  view_.frame(frame).page.store(page, std::memory_order_relaxed);

  // The table is relaxed throughout: only this thread writes it, and readers check what it gives them.
  const uint64_t entry = PoolView::make_entry(page, frame);
  const uint64_t home = PoolView::home_of(entry);
  uint64_t slot = home;
  while (slot + kStep <= home + view_.table_mask() && view_.entry(slot).load(std::memory_order_relaxed) != 0)
    slot += kStep;
  view_.entry(slot).store(entry, std::memory_order_relaxed);
}

void PoolMemory::publish(FrameId frame, bool unused) {
  protocol::FrameHeader& header = view_.frame(frame);
  assert(header.version % 2 == 0);
  header.unused.store(unused ? 1 : 0, std::memory_order_relaxed);
  // Release: whoever sees the odd version sees the page's id and content.
  header.version.store(header.version.load(std::memory_order_relaxed) + 1, std::memory_order_release);
}

void PoolMemory::retract(FrameId frame, PageId page) {
  assert(view_.frame(frame).page == page);
  auto& version = view_.frame(frame).version;
  const uint32_t before = version.load(std::memory_order_relaxed);
  version.store(before + before % 2, std::memory_order_relaxed);
  // Release: whoever sees any later write to the frame sees the new version too.
  std::atomic_thread_fence(std::memory_order_release);
  erase_entry(PoolView::make_entry(page, frame));
}

void PoolMemory::erase_entry(uint64_t entry) {
  const uint64_t mask = view_.table_mask();
  const uint64_t last = PoolView::home_of(entry) + mask;
  uint64_t hole = PoolView::home_of(entry);
  while (hole + kStep <= last && view_.entry(hole).load(std::memory_order_relaxed) != entry) hole += kStep;
  // Entries that probed past the hole move back into it, so no tombstones pile up.
  for (uint64_t slot = hole + kStep; slot <= last; slot += kStep) {
    const uint64_t later = view_.entry(slot).load(std::memory_order_relaxed);
    if (later == 0) break;
    if (((slot - PoolView::home_of(later)) & mask) < slot - hole) continue;
    view_.entry(hole).store(later, std::memory_order_relaxed);
    hole = slot;
  }
  view_.entry(hole).store(0, std::memory_order_relaxed);
}

// Relaxed: nothing is ordered by the mark.
void PoolMemory::mark_used(FrameId frame) { view_.frame(frame).unused.store(0, std::memory_order_relaxed); }

void PoolMemory::set_max_demand(uint32_t pages) { store_if_changed(view_.header().max_demand, pages); }
void PoolMemory::set_capacity(uint32_t frames) { store_if_changed(view_.header().capacity, frames); }
void PoolMemory::set_evicting(bool evicting) { store_if_changed(view_.header().evicting, evicting ? 1 : 0); }
void PoolMemory::set_client_side_reads(bool wanted) {
  store_if_changed(view_.header().client_side_reads, wanted ? 1 : 0);
}

void PoolMemory::set_file(FileId file, protocol::Reason refusal, uint64_t size) {
  protocol::FileSlot& slot = view_.file(file);
  // Sequentially consistent: the size comes before the state that vouches for it, and the state is
  // visible everywhere before a writer can be let in.
  if (refusal == protocol::Reason::none) slot.size = size;
  slot.state = ++generation_ << 8 | static_cast<uint8_t>(refusal);
}

}  // namespace pagecast
