#include "gauges/residency.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <array>

#include "base/process.hpp"
#include "common/mapping.hpp"

namespace pagecast {

void Residency::reset() {
  if (mapping_ != nullptr) munmap(mapping_, mapped_);
  mapping_ = nullptr;
  mapped_ = 0;
  refused_ = false;
  absent_in_a_row_ = 0;
}

bool Residency::map(int fd, uint64_t size) {
  reset();
  // A kernel that will not tell reports every page as present, even one that lies far beyond the file.
  const size_t beyond = (size / kHugePage + 2) * kHugePage;
  void* memory = mmap(nullptr, beyond + 1, PROT_NONE, MAP_PRIVATE | MAP_NORESERVE, fd, 0);
  if (memory != MAP_FAILED) {
    mapping_ = static_cast<std::byte*>(memory);
    mapped_ = beyond + 1;
  }
  unsigned char present = 0;
  refused_ = mapping_ == nullptr || mincore(mapping_ + beyond, 1, &present) != 0 || (present & 1) != 0;
  return !refused_;
}

uint64_t Residency::count(PageRun pages) const {
  const uint32_t shift = machine_page_shift();
  std::array<unsigned char, 4096> present;
  uint64_t held = 0;
  for (uint64_t first = pages.first; first < pages.end(); first += present.size()) {
    const uint64_t count = std::min<uint64_t>(pages.end() - first, present.size());
    if (mincore(mapping_ + (first << shift), count << shift, present.data()) != 0) break;
    for (uint64_t page = 0; page < count; ++page) held += present[page] & 1U;
  }
  return held;
}

std::vector<bool> Residency::find(int fd, uint64_t size, PageRun pages, uint32_t page_shift) {
  if (!refused_ && size > mapped_) map(fd, size);
  const uint64_t from = pages.first << page_shift;
  if (refused_ || from >= size) return {};
  constexpr uint64_t kColdAfter = 1024;
  constexpr uint64_t kColdSampling = 16;
  if (pages.count == 1) ++absent_in_a_row_;
  if (pages.count == 1 && absent_in_a_row_ > kColdAfter && absent_in_a_row_ % kColdSampling != 0)
    return {false};
  const uint64_t length = std::min(pages.count << page_shift, size - from);
  const uint32_t small_shift = machine_page_shift();
  std::vector<unsigned char> present(pages_touched(0, length, small_shift).count);
  if (mincore(mapping_ + from, length, present.data()) != 0) return {};
  std::vector<bool> held(pages.count, true);
  for (size_t small = 0; small < present.size(); ++small) {
    if ((present[small] & 1) == 0) held[small >> (page_shift - small_shift)] = false;
  }
  if (std::ranges::find(held, true) != held.end()) absent_in_a_row_ = 0;
  return held;
}

}  // namespace pagecast
