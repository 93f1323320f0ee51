#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "common/page.hpp"

namespace pagecast {

/// Tells which pages of one open file the kernel's cache holds, by mincore on a mapping that is never
/// touched.
class Residency {
 public:
  Residency() = default;
  Residency(const Residency&) = delete;
  Residency& operator=(const Residency&) = delete;
  ~Residency() { reset(); }

  /// Says for each of `pages`, which lie within the file's `size`, whether the kernel holds all of it. The
  /// answer is empty if the kernel will not tell, as for a file that the daemon neither owns nor may write.
  /// After a long row of single pages that were absent, it asks only now and then, and says "no" in between.
  std::vector<bool> find(int fd, uint64_t size, PageRun pages, uint32_t page_shift);

  /// Maps the file, and returns whether the kernel will tell.
  bool map(int fd, uint64_t size);
  /// Counts the machine's pages that are held. Requires that `map` succeeded. Any thread may call it.
  uint64_t count(PageRun pages) const;

  /// Lets go of the file. Call it when the descriptor is closed.
  void reset();

 private:
  std::byte* mapping_ = nullptr;
  size_t mapped_ = 0;
  uint64_t absent_in_a_row_ = 0;
  bool refused_ = false;
};

}  // namespace pagecast
