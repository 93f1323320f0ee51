// A program that knows nothing of pagecast. It makes three passes of 4 KiB preads, and prints the last
// one's reads a second and the bytes that the machine read from its disks meanwhile.
// Usage: plain_reader FILE [mapped-]PATTERN MEMORY_BYTES

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

#include "base/random.hpp"
#include "common/clock.hpp"

namespace {

constexpr uint64_t kPage = 4096;

uint64_t disk_bytes() {
  std::ifstream statistics("/proc/vmstat");
  std::string name;
  for (uint64_t value = 0; statistics >> name >> value;) {
    if (name == "pgpgin") return value * 1024;
  }
  return 0;
}

/// The file should be over three times the memory. Passes that are not meant to repeat read new pages.
std::vector<uint64_t> pages_of(const std::string& pattern, uint64_t pages, uint64_t memory, uint64_t pass) {
  constexpr uint64_t kStride = 7;
  // A prime, which scatters the pages without taking any twice.
  const auto scattered = [&](uint64_t rank) { return rank * 2'654'435'761 % pages; };
  pagecast::Random random(pass);
  std::vector<uint64_t> order;
  const auto fill = [&](uint64_t count, const auto& page_at) {
    for (uint64_t i = 0; i < count; ++i) order.push_back(page_at(i));
  };
  if (pattern == "stride") fill(pages / kStride, [&](uint64_t i) { return i * kStride + 2 * pass; });
  if (pattern == "backwards") fill(pages / 8, [&](uint64_t i) { return pages - 1 - pass * pages / 3 - i; });
  if (pattern == "loop") fill(memory + memory / 4, std::identity());
  if (pattern == "hot") fill(20 * memory, [&](uint64_t) { return scattered(random.below(memory / 20)); });
  if (pattern == "uniform") fill(pages / 16, [&](uint64_t) { return random.below(pages); });
  if (pattern == "zipf")
    fill(pages / 4,
         [&](uint64_t) { return scattered(static_cast<uint64_t>(std::pow(pages, random.fraction()))); });
  if (pattern == "sequential") fill(pages / 3, [&](uint64_t i) { return pass * (pages / 3) + i; });
  if (pattern == "repeat") {
    fill(pages, std::identity());
    std::ranges::sort(order, {}, pagecast::mix);
    order.resize(memory + memory / 4);
  }
  return order;
}

}  // namespace

int main(int argc, char** argv) try {
  const int fd = argc == 4 ? open(argv[1], O_RDONLY) : -1;
  if (fd < 0) return 2;
  const uint64_t pages = lseek(fd, 0, SEEK_END) / kPage;
  std::string pattern = argv[2];
  const char* mapping = nullptr;
  if (pattern.starts_with("mapped-")) {
    pattern.erase(0, pattern.find('-') + 1);
    mapping = static_cast<const char*>(mmap(nullptr, pages * kPage, PROT_READ, MAP_SHARED, fd, 0));
    if (mapping == MAP_FAILED) return 1;
  }
  alignas(64) std::array<char, kPage> buffer;
  for (uint64_t pass = 0; pass < 3; ++pass) {
    const std::vector<uint64_t> order = pages_of(pattern, pages, std::stoull(argv[3]) / kPage, pass);
    const uint64_t before = disk_bytes();
    const pagecast::Nanos start = pagecast::now();
    for (const uint64_t page : order) {
      if (mapping != nullptr) {
        std::copy_n(mapping + page * kPage, kPage, buffer.data());
        asm volatile("" : : "r"(buffer.data()) : "memory");
      } else if (pread(fd, buffer.data(), kPage, static_cast<off_t>(page * kPage)) != kPage) {
        return 1;
      }
    }
    const double rate = static_cast<double>(order.size()) / pagecast::to_seconds(pagecast::now() - start);
    if (pass == 2) std::printf("result %.0f %ju\n", rate, uintmax_t{disk_bytes() - before});
  }
  return 0;
} catch (const std::exception&) {
  return 2;
}
