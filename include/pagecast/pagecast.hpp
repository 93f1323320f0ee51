// The C++20 interface of libpagecast. pagecast.h describes each call. Failures throw std::system_error.
#pragma once

#include <pagecast/pagecast.h>

#include <cerrno>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <system_error>

namespace pagecast {

using Range = pagecast_range;
using Stats = pagecast_stats;
using AheadOptions = pagecast_ahead_options;
using AheadStats = pagecast_ahead_stats;

namespace detail {

inline size_t check(ssize_t result, const char* what) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), what);
  return static_cast<size_t>(result);
}

inline Stats stats_of(const pagecast_file* file) {
  Stats stats{};
  check(pagecast_get_stats(file, &stats, sizeof stats), "pagecast_get_stats");
  return stats;
}

}  // namespace detail

/// Owns a pagecast_file, and closes it when destroyed. It can be moved but not copied, and threads may share
/// it.
class File {
 public:
  explicit File(const std::string& path, int flags = O_RDONLY)
      : File(pagecast_open(path.c_str(), flags), path.c_str()) {}

  /// Works on a duplicate of `fd`, which stays the caller's to close.
  static File from_descriptor(int fd) { return {pagecast_open_fd(fd), "pagecast_open_fd"}; }

  /// Returns the number of bytes read, which may be fewer than asked for, as with pread. `next_use` and
  /// `flags` are those of pagecast_pread_hinted.
  size_t read(std::span<std::byte> buffer, off_t offset, uint64_t next_use = PAGECAST_UNKNOWN,
              unsigned flags = 0) const {
    return detail::check(pagecast_pread_hinted(get(), buffer.data(), buffer.size(), offset, next_use, flags),
                         "pagecast_pread");
  }

  size_t read_vectored(std::span<const iovec> buffers, off_t offset) const {
    return detail::check(pagecast_preadv(get(), buffers.data(), static_cast<int>(buffers.size()), offset),
                         "pagecast_preadv");
  }

  /// Returns the number of bytes written, which may be fewer than given, as with pwrite.
  size_t write(std::span<const std::byte> bytes, off_t offset) const {
    return detail::check(pagecast_pwrite(get(), bytes.data(), bytes.size(), offset), "pagecast_pwrite");
  }

  void hint_sequence(std::span<const Range> reads) const {
    detail::check(pagecast_hint_sequence(get(), reads.data(), reads.size()), "pagecast_hint_sequence");
  }

  void cancel_sequence() const { detail::check(pagecast_hint_cancel(get()), "pagecast_hint_cancel"); }

  void will_need(uint64_t offset, uint64_t length) const {
    detail::check(pagecast_hint_will_need(get(), offset, length), "pagecast_hint_will_need");
  }

  void done_with(uint64_t offset, uint64_t length) const {
    detail::check(pagecast_hint_done_with(get(), offset, length), "pagecast_hint_done_with");
  }

  Stats stats() const { return detail::stats_of(get()); }

  /// Returns the C handle, which stays this object's.
  pagecast_file* get() const { return file_.get(); }

 private:
  struct Close {
    void operator()(pagecast_file* file) const { pagecast_close(file); }
  };

  File(pagecast_file* file, const char* what) : file_(file) { detail::check(file == nullptr ? -1 : 0, what); }

  std::unique_ptr<pagecast_file, Close> file_;
};

/// Does all the reads. If any fails it throws for the first, and each read's own result is set either way.
inline void read_batch(std::span<pagecast_read> reads) {
  detail::check(pagecast_read_batch(reads.data(), reads.size()), "pagecast_read_batch");
}

inline void hint_sequence(std::span<const pagecast_file_range> reads) {
  detail::check(pagecast_hint_sequence_files(reads.data(), reads.size()), "pagecast_hint_sequence_files");
}

inline void cancel_sequence() { detail::check(pagecast_hint_cancel(nullptr), "pagecast_hint_cancel"); }

inline Stats process_stats() { return detail::stats_of(nullptr); }

/// Owns a sequence of hints by path, and closes it when destroyed. It can be moved but not copied, and
/// threads may share it.
class Ahead {
 public:
  explicit Ahead(const AheadOptions& options = {}) : ahead_(pagecast_ahead_open(&options, sizeof options)) {
    detail::check(ahead_ == nullptr ? -1 : 0, "pagecast_ahead_open");
  }

  void append(const std::string& path, Range range = {0, PAGECAST_TO_END}) const {
    const char* name = path.c_str();
    append({&name, 1}, {&range, 1});
  }

  /// Takes one range for each path, or no ranges for whole files.
  void append(std::span<const char* const> paths, std::span<const Range> ranges = {}) const {
    if (!ranges.empty() && ranges.size() != paths.size())
      throw std::system_error(EINVAL, std::generic_category(), "the numbers of paths and of ranges differ");
    detail::check(
        pagecast_ahead_append(get(), paths.data(), ranges.empty() ? nullptr : ranges.data(), paths.size()),
        "pagecast_ahead_append");
  }

  void advance(uint64_t position) const {
    detail::check(pagecast_ahead_advance(get(), position), "pagecast_ahead_advance");
  }

  /// Returns false if the time ran out.
  bool wait(unsigned milliseconds) const { return pagecast_ahead_wait(get(), milliseconds) == 0; }

  AheadStats stats() const {
    AheadStats stats{};
    detail::check(pagecast_ahead_get_stats(get(), &stats, sizeof stats), "pagecast_ahead_get_stats");
    return stats;
  }

  /// Returns the C handle, which stays this object's.
  pagecast_ahead* get() const { return ahead_.get(); }

 private:
  struct Close {
    void operator()(pagecast_ahead* ahead) const { pagecast_ahead_close(ahead); }
  };

  std::unique_ptr<pagecast_ahead, Close> ahead_;
};

}  // namespace pagecast
