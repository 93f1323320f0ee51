#include <optional>
#include <pagecast/pagecast.hpp>
#include <vector>

#include "base/random.hpp"
#include "stress/write_log.hpp"

namespace pagecast::stress {
namespace {

constexpr uint64_t kPage = 4096;

class Reader {
 public:
  Reader(WriteLog& write_log, const std::string& folder, uint64_t seed)
      : write_log_(write_log), folder_(folder), random_(seed) {}

  /// Some reads of one file.
  void visit() {
    constexpr uint64_t kReads = 64;
    // The later files are rare, so most reads hit and some evict.
    const auto path =
        static_cast<uint32_t>(random_.below(random_.chance(0.995) ? WriteLog::kPaths / 2 : WriteLog::kPaths));
    Opened& opened = files_[path];
    if (!opened.file || random_.chance(0.005)) reopen(path);
    std::vector<Range> order(kReads);
    const bool scan = random_.chance(0.3);
    for (uint64_t i = 0; i < kReads; ++i) {
      const uint64_t offset =
          scan && i > 0 ? order[i - 1].offset + order[i - 1].length : random_.below(WriteLog::kLargestFile);
      order[i] = random_.chance(0.9) ? Range{offset / kPage * kPage, kPage}
                                     : Range{offset, 1 + random_.below(buffer_.size())};
    }
    if (random_.chance(0.02)) timed([&] { opened.file->hint_sequence(order); });
    const uint64_t before = opened.file->stats().kernel_reads;
    for (const Range& range : order) read(opened, range);
    write_log_.kernel_reads += opened.file->stats().kernel_reads - before;
    write_log_.reads += kReads;
  }

 private:
  struct Opened {
    std::optional<File> file;
    uint32_t incarnation = 0;
  };

  template <typename Call>
  void timed(Call call) {
    const Nanos start = coarse_now();
    call();
    const Nanos took = coarse_now() - start;
    for (Nanos longest = write_log_.longest_call;
         took > longest && !write_log_.longest_call.compare_exchange_weak(longest, took);) {
    }
  }

  void reopen(uint32_t path) {
    Opened& opened = files_[path];
    opened.incarnation = write_log_.open_incarnation(path, [&] {
      timed([&] { opened.file.reset(); });
      timed([&] { opened.file.emplace(path_of(folder_, path)); });
    });
  }

  void read(const Opened& opened, const Range& range) {
    const std::span bytes = std::span(buffer_).first(range.length);
    write_log_.check_read(opened.incarnation, bytes, range.offset, [&] {
      size_t size = 0;
      timed([&] { size = opened.file->read(bytes, static_cast<off_t>(range.offset)); });
      return size;
    });
  }

  WriteLog& write_log_;
  const std::string& folder_;
  Random random_;
  std::array<Opened, WriteLog::kPaths> files_;
  std::vector<std::byte> buffer_ = std::vector<std::byte>(5 * kPage);
};

}  // namespace

void keep_reading(WriteLog& write_log, const std::string& folder, uint64_t seed) {
  for (Reader reader(write_log, folder, seed); !write_log.over;) reader.visit();
}

}  // namespace pagecast::stress
