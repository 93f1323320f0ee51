// A program that knows nothing of pagecast. It makes the reads of a list, which has an offset and a length on
// each line, and prints the reads a second. With `random`, it turns readahead off.
// Usage: listed_reader FILE LIST [random]

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <fstream>
#include <vector>

#include "common/clock.hpp"

int main(int argc, char** argv) {
  const int fd = argc >= 3 ? open(argv[1], O_RDONLY) : -1;
  if (fd < 0) return 2;
  if (argc > 3) posix_fadvise(fd, 0, 0, POSIX_FADV_RANDOM);
  std::ifstream list(argv[2]);
  std::vector<std::pair<off_t, ssize_t>> reads;
  std::vector<char> buffer;
  for (off_t offset = 0, length = 0; list >> offset >> length;) {
    reads.emplace_back(offset, length);
    buffer.resize(std::max<size_t>(buffer.size(), length));
  }
  const pagecast::Nanos start = pagecast::now();
  for (const auto& [offset, length] : reads) {
    if (pread(fd, buffer.data(), length, offset) != length) return 1;
  }
  std::printf("%.0f\n", static_cast<double>(reads.size()) / pagecast::to_seconds(pagecast::now() - start));
  return 0;
}
