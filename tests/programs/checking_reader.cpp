// A program that knows nothing of pagecast, and checks each byte that it reads against the stress test's log
// of writes. It reads each file cold, then hot, then in order, so that the file moves between the levels.
// Usage: checking_reader WRITE_LOG FOLDER SEED [cold]

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>

#include "base/files.hpp"
#include "base/random.hpp"
#include "common/mapping.hpp"
#include "stress/write_log.hpp"

namespace pagecast::stress {
namespace {

class CheckingReader {
 public:
  CheckingReader(WriteLog& write_log, std::string folder, uint64_t seed)
      : write_log_(write_log), folder_(std::move(folder)), random_(seed) {}

  void visit(bool only_cold) {
    const auto path = static_cast<uint32_t>(random_.below(WriteLog::kPaths));
    Opened& file = files_[path];
    if (!file.fd || random_.chance(0.3)) {
      file.incarnation =
          write_log_.open_incarnation(path, [&] { file.fd = open_file(path_of(folder_, path), O_RDONLY); });
      posix_fadvise(file.fd.get(), 0, 0, POSIX_FADV_RANDOM);
    }
    read_cold(file);
    if (!only_cold) {
      read_hot(file);
      read_in_order(file);
    }
    write_log_.reads += std::exchange(reads_, 0);
  }

 private:
  static constexpr uint64_t kPage = 4096;

  struct Opened {
    UniqueFd fd;
    uint32_t incarnation = 0;
  };

  void read_cold(const Opened& file) {
    posix_fadvise(file.fd.get(), 0, 0, POSIX_FADV_DONTNEED);
    for (uint64_t offset = 0; offset < WriteLog::kLargestFile; offset += 3 * kPage)
      read_at(file, offset, kPage);
  }

  void read_hot(const Opened& file) {
    for (uint64_t left = random_.below(400'000); left > 0; --left)
      read_at(file, random_.below(WriteLog::kLargestFile), 1 + random_.below(512));
  }

  /// Through the descriptor's own offset.
  void read_in_order(const Opened& file) {
    lseek(file.fd.get(), 0, SEEK_SET);
    uint64_t offset = 0;
    for (ssize_t size = 1; size > 0; offset += size, ++reads_) {
      write_log_.check_read(file.incarnation, buffer_, offset,
                            [&] { return size = read(file.fd.get(), buffer_.data(), buffer_.size()); });
    }
  }

  void read_at(const Opened& file, uint64_t offset, size_t length) {
    write_log_.check_read(file.incarnation, std::span(buffer_).first(length), offset, [&] {
      return pread(file.fd.get(), buffer_.data(), length, static_cast<off_t>(offset));
    });
    ++reads_;
  }

  WriteLog& write_log_;
  std::string folder_;
  Random random_;
  std::array<Opened, WriteLog::kPaths> files_;
  std::array<std::byte, kPage> buffer_{};
  uint64_t reads_ = 0;
};

}  // namespace
}  // namespace pagecast::stress

int main(int argc, char** argv) try {
  using namespace pagecast;
  if (argc < 4) return 2;
  const Mapping memory(open_file(argv[1], O_RDWR).get(), Mapping::Mode::read_write);
  auto& write_log = memory.as<stress::WriteLog>();
  for (stress::CheckingReader reader(write_log, argv[2], std::stoull(argv[3])); !write_log.over;)
    reader.visit(argc > 4);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "checking_reader: %s\n", error.what());
  return 1;
}
