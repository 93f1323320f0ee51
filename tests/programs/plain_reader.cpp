// A program that knows nothing of pagecast. It makes three passes of 4 KiB preads, and prints the last
// one's reads a second and the bytes that the machine read from its disks meanwhile.
// Usage: plain_reader FILE [mapped-]PATTERN MEMORY_BYTES

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

#include "common/clock.hpp"
#include "page_orders.hpp"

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
    const std::vector<uint64_t> order =
        pagecast::test::pages_of(pattern, pages, std::stoull(argv[3]) / kPage, pass);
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
