// The C interface: checks arguments, and keeps exceptions on this side.

#include <pagecast/pagecast.h>
#include <sys/stat.h>

#include <algorithm>
#include <climits>
#include <memory>
#include <new>
#include <system_error>
#include <vector>

#include "ahead/path_sequence.hpp"
#include "kernel.hpp"
#include "process.hpp"
#include "reader.hpp"

namespace pagecast::client {
namespace {

using protocol::AccessEvent;

static_assert(PAGECAST_DISCARD == AccessEvent::discard &&
              PAGECAST_NOT_NEXT_PHASE == AccessEvent::not_next_phase);
constexpr unsigned kReadFlags = PAGECAST_DISCARD | PAGECAST_NOT_NEXT_PHASE;

int fail(int error) {
  errno = error;
  return -1;
}

ssize_t with_errno(ssize_t result) { return result < 0 ? fail(static_cast<int>(-result)) : result; }

/// Runs a hint or the like. What the library's own system calls leave in errno is not the caller's.
template <typename Body>
int guarded(Body body) {
  const int saved = errno;
  try {
    body();
  } catch (const std::bad_alloc&) {
    return fail(ENOMEM);
  } catch (const std::system_error& error) {
    return fail(error.code().value());
  }
  errno = saved;
  return 0;
}

File* adopt(UniqueFd fd) {
  struct stat status {};
  if (!fd || fstat(fd.get(), &status) != 0) return nullptr;
  const int flags = fcntl(fd.get(), F_GETFL);
  std::unique_ptr<File> file;
  const int result = guarded([&] {
    file = std::make_unique<File>();
    file->cacheable = S_ISREG(status.st_mode) && File::reads_plainly(flags);
    file->fd = std::move(fd);
    Process::get().link.route(*file, /*eager=*/true);
  });
  return result == 0 ? file.release() : nullptr;
}

Read describe(const pagecast_read& read, const iovec& buffer) {
  return {.file = read.file,
          .buffers = {&buffer, 1},
          .offset = static_cast<uint64_t>(read.offset),
          .next_use = read.next_use,
          .flags = static_cast<uint8_t>(read.flags)};
}

[[gnu::always_inline]] inline ssize_t read_one(const pagecast_read& read) {
  const iovec buffer{read.buffer, read.count};
  Read described = describe(read, buffer);
  return (read.flags & ~kReadFlags) != 0 ? -EINVAL : serve_any(described);
}

/// Leaves negated errnos in the results.
void read_together(std::span<pagecast_read> batch) {
  std::vector<iovec> buffers(batch.size());
  std::vector<Read> reads;
  std::vector<pagecast_read*> origins;
  for (size_t i = 0; i < batch.size(); ++i) {
    buffers[i] = {batch[i].buffer, batch[i].count};
    Read read = describe(batch[i], buffers[i]);
    if (read.file != nullptr && (batch[i].flags & ~kReadFlags) == 0 && measure(read)) {
      reads.push_back(read);
      origins.push_back(&batch[i]);
    } else {
      batch[i].result = read_one(batch[i]);
    }
  }
  std::vector<ssize_t> results(reads.size());
  serve_all(reads, results);
  for (size_t i = 0; i < reads.size(); ++i) origins[i]->result = results[i];
}

template <typename ReadAt>
int append(const void* reads, size_t count, ReadAt read_at) {
  if (reads == nullptr && count > 0) return fail(EINVAL);
  for (size_t i = 0; i < count; ++i) {
    const pagecast_file_range read = read_at(i);
    if (read.file == nullptr) return fail(EBADF);
    if (read.offset > kMaxOffset || read.length > kMaxOffset - read.offset) return fail(EINVAL);
  }
  return guarded([&] {
    Process& process = Process::get();
    for (size_t i = 0; process.hinted_files.shim() != nullptr && i < count; ++i)
      process.hinted_files.add(*read_at(i).file);
    process.sequence.append(count, read_at);
  });
}

int hint_range(File* file, uint64_t offset, uint64_t length, AccessEvent::Kind kind) {
  if (file == nullptr) return fail(EBADF);
  if (offset > kMaxOffset) return fail(EINVAL);
  if (length == 0 || length > kMaxOffset - offset) length = kMaxOffset - offset;
  return guarded([&] {
    Link& link = Process::get().link;
    const Route route = link.route(*file);
    if (!route.cached()) {
      kernel::advise(file->fd.get(), static_cast<off_t>(offset), static_cast<off_t>(length),
                     kind == AccessEvent::Kind::will_need ? POSIX_FADV_WILLNEED : POSIX_FADV_DONTNEED);
      return;
    }
    if (kind == AccessEvent::Kind::will_need) Process::get().hinted_files.add(*file);
    route.connection->post_range_hint(Lanes::Held(link.lanes()).index(), route.binding, offset, length, kind);
  });
}

/// Fills the caller's version of a structure, which may be shorter or longer than this one.
template <typename Stats>
int copy_out(const Stats& from, Stats* to, size_t size) {
  if (to == nullptr) return fail(EINVAL);
  std::memset(to, 0, size);
  std::memcpy(to, &from, std::min(size, sizeof from));
  return 0;
}

/// Reads the caller's version of the options. Returns false if they ask for something that this one lacks.
bool copy_in(const pagecast_ahead_options* from, size_t size, pagecast_ahead_options& to) {
  const std::span bytes(reinterpret_cast<const char*>(from), size);
  const size_t known = std::min(size, sizeof to);
  std::memcpy(&to, from, known);
  return (to.flags & ~uint64_t{PAGECAST_AHEAD_DROP}) == 0 &&
         std::ranges::all_of(bytes.subspan(known), [](char byte) { return byte == 0; });
}

}  // namespace
}  // namespace pagecast::client

using namespace pagecast::client;

pagecast_file* pagecast_open(const char* path, int flags) {
  const int mode = flags & O_ACCMODE;
  const bool readable = (mode == O_RDONLY || mode == O_RDWR) && (flags & O_PATH) == 0;
  const bool changes = (flags & (O_CREAT | O_TRUNC)) != 0 || (flags & O_TMPFILE) == O_TMPFILE;
  if (path == nullptr || !readable || changes) {
    errno = EINVAL;
    return nullptr;
  }
  return adopt(pagecast::UniqueFd(open(path, (flags & ~O_DIRECT) | O_CLOEXEC)));
}

pagecast_file* pagecast_open_fd(int fd) { return adopt(pagecast::UniqueFd(fcntl(fd, F_DUPFD_CLOEXEC, 3))); }

int pagecast_close(pagecast_file* file) {
  if (file == nullptr) return fail(EBADF);
  const std::unique_ptr<File> owned(file);
  return guarded([&] {
    Process::get().hinted_files.remove(*file);
    Process::get().sequence.on_close(*file);
    Process::get().link.withdraw(pagecast::protocol::Request::Kind::close, file);
  });
}

ssize_t pagecast_pread(pagecast_file* file, void* buffer, size_t count, off_t offset) {
  return with_errno(read_one(pagecast_read{file, buffer, count, offset}));
}

ssize_t pagecast_pread_hinted(pagecast_file* file, void* buffer, size_t count, off_t offset,
                              uint64_t next_use, unsigned flags) {
  return with_errno(read_one(pagecast_read{file, buffer, count, offset, next_use, flags}));
}

ssize_t pagecast_preadv(pagecast_file* file, const iovec* buffers, int count, off_t offset) {
  if (count < 0 || count > IOV_MAX) return fail(EINVAL);
  if (buffers == nullptr && count > 0) return fail(EFAULT);
  Read read{file, {buffers, static_cast<size_t>(count)}, static_cast<uint64_t>(offset)};
  return with_errno(serve_any(read));
}

ssize_t pagecast_pwrite(pagecast_file* file, const void* buffer, size_t count, off_t offset) {
  if (file == nullptr) return fail(EBADF);
  const ssize_t written = kernel::pwrite(file->fd.get(), buffer, count, offset);
  if (written > 0) guarded([&] { Process::get().link.announce_write(file->fd.get(), offset, written); });
  return written;
}

int pagecast_read_batch(pagecast_read* reads, size_t count) {
  if (reads == nullptr && count > 0) return fail(EINVAL);
  const std::span batch(reads, count);
  if (guarded([&] { read_together(batch); }) != 0) {
    for (pagecast_read& read : batch) read.result = read_one(read);
  }
  int first_error = 0;
  for (pagecast_read& read : batch) {
    read.error = read.result < 0 ? static_cast<int>(-read.result) : 0;
    if (read.error != 0) read.result = -1;
    if (first_error == 0) first_error = read.error;
  }
  return first_error == 0 ? 0 : fail(first_error);
}

int pagecast_hint_sequence(pagecast_file* file, const pagecast_range* reads, size_t count) {
  if (file == nullptr) return fail(EBADF);
  return append(reads, count, [=](size_t i) {
    return pagecast_file_range{file, reads[i].offset, reads[i].length};
  });
}

int pagecast_hint_sequence_files(const pagecast_file_range* reads, size_t count) {
  return append(reads, count, [=](size_t i) { return reads[i]; });
}

int pagecast_hint_cancel(pagecast_file* file) {
  return guarded([&] { Process::get().sequence.cancel(file); });
}

int pagecast_hint_will_need(pagecast_file* file, uint64_t offset, uint64_t length) {
  return hint_range(file, offset, length, AccessEvent::Kind::will_need);
}

int pagecast_hint_done_with(pagecast_file* file, uint64_t offset, uint64_t length) {
  return hint_range(file, offset, length, AccessEvent::Kind::done_with);
}

int pagecast_get_stats(const pagecast_file* file, pagecast_stats* stats, size_t size) {
  pagecast_stats sum{};
  if (file == nullptr) {
    Process::get().link.lanes().add_counts_to(sum);
  } else {
    for (const StatsStripe& stripe : file->counts) stripe.add_to(sum);
  }
  return copy_out(sum, stats, size);
}

pagecast_ahead* pagecast_ahead_open(const pagecast_ahead_options* options, size_t size) {
  pagecast_ahead_options chosen{};
  if (options != nullptr && !copy_in(options, size, chosen)) {
    errno = EINVAL;
    return nullptr;
  }
  std::unique_ptr<PathSequence> ahead;
  guarded([&] { ahead = std::make_unique<PathSequence>(chosen); });
  return ahead.release();
}

int pagecast_ahead_append(pagecast_ahead* ahead, const char* const* paths, const pagecast_range* ranges,
                          size_t count) {
  if (ahead == nullptr) return fail(EBADF);
  if (count > 0 && (paths == nullptr || std::count(paths, paths + count, nullptr) > 0)) return fail(EINVAL);
  return ahead->inherited() ? 0 : guarded([&] { ahead->append(paths, ranges, count); });
}

int pagecast_ahead_advance(pagecast_ahead* ahead, uint64_t position) {
  if (ahead == nullptr) return fail(EBADF);
  bool within = true;
  const int result = ahead->inherited() ? 0 : guarded([&] { within = ahead->advance(position); });
  return within ? result : fail(EINVAL);
}

int pagecast_ahead_wait(pagecast_ahead* ahead, unsigned milliseconds) {
  if (ahead == nullptr) return fail(EBADF);
  return ahead->inherited() || ahead->wait(std::chrono::milliseconds(milliseconds)) ? 0 : fail(ETIMEDOUT);
}

int pagecast_ahead_get_stats(const pagecast_ahead* ahead, pagecast_ahead_stats* stats, size_t size) {
  if (ahead == nullptr) return fail(EBADF);
  return copy_out(ahead->inherited() ? pagecast_ahead_stats{} : ahead->stats(), stats, size);
}

int pagecast_ahead_close(pagecast_ahead* ahead) {
  if (ahead == nullptr) return fail(EBADF);
  // The fork may have caught its thread halfway through a change, so the child leaves its memory alone.
  if (!ahead->inherited()) delete ahead;
  return 0;
}
