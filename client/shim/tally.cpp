#include "shim/tally.hpp"

#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>

#include "base/unique_fd.hpp"
#include "protocol/run_counts.hpp"

namespace pagecast::shim::tally {
namespace {

using protocol::RunCounts;

RunCounts* counts = nullptr;
[[gnu::tls_model("initial-exec")]] thread_local RunCounts::Slot* own_slot = nullptr;

}  // namespace

void start() {
  const char* path = secure_getenv(protocol::kRunCountsVariable);
  const UniqueFd file(path == nullptr ? -1 : open(path, O_RDWR | O_CLOEXEC));
  struct stat status {};
  if (!file || fstat(file.get(), &status) != 0 || status.st_size != sizeof(RunCounts)) return;
  void* memory = mmap(nullptr, sizeof(RunCounts), PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
  if (memory == MAP_FAILED) return;
  counts = static_cast<RunCounts*>(memory);
  ++counts->processes;
}

void start_in_child() { own_slot = nullptr; }

void count_read(const pagecast_stats& read, protocol::Reason refusal) {
  if (counts == nullptr) return;
  if (own_slot == nullptr)
    own_slot = &counts->slots[std::min(counts->slots_taken++, counts->slots.size() - 1)];
  // Relaxed: nothing is ordered by a count.
  const auto add = [shared = own_slot == &counts->slots.back()](RunCounts::Count& count, uint64_t more) {
    if (shared) {
      count.fetch_add(more, std::memory_order_relaxed);
    } else {
      count.store(count.load(std::memory_order_relaxed) + more, std::memory_order_relaxed);
    }
  };
  add(own_slot->bytes[static_cast<size_t>(refusal) % protocol::kReasonSlots],
      read.cache_bytes + read.kernel_bytes);
  add(own_slot->hits, read.hits);
  add(own_slot->misses, read.misses);
}

void count_mapping() {
  if (counts != nullptr) ++counts->mapped_files;
}

void count_stdio() {
  if (counts != nullptr) ++counts->stdio_files;
}

}  // namespace pagecast::shim::tally
