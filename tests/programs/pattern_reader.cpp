// pattern_reader FILE PATTERN REQUESTS SEED
//
// Reads a file in one of the simulation's patterns, and prints the seconds that this took.

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>
#include <string>
#include <vector>

#include "common/clock.hpp"
#include "load/patterns.hpp"

int main(int count, char** words) {
  using namespace pagecast;
  constexpr uint64_t kPage = 4096;
  const int fd = count == 5 ? open(words[1], O_RDONLY) : -1;
  if (fd < 0) return 2;
  const load::Pattern next =
      load::make_pattern(words[2], {.file_pages = lseek(fd, 0, SEEK_END) / kPage}, std::stoull(words[4]));
  std::vector<char> buffer;
  const Nanos start = now();
  for (uint64_t left = std::stoull(words[3]); left > 0; --left) {
    const PageRun pages = next();
    buffer.resize(pages.count * kPage);
    if (pread(fd, buffer.data(), buffer.size(), static_cast<off_t>(pages.first * kPage)) < 0) return 1;
  }
  std::printf("%f\n", static_cast<double>(now() - start) / kSecond);
}
