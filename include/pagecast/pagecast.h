/* libpagecast: read files through the pagecast daemon's cache, and say what you will read next.
 *
 * A read returns what pread(2) would have returned. Whenever the cache cannot serve it, or no daemon
 * runs, the kernel does. There are three exceptions:
 *  - A file that the daemon keeps under relaxed coherence shows the writes of programs that do not use
 *    pagecast only once the daemon has noticed them.
 *  - open(O_RDONLY | O_TRUNC) breaks no lease, so the daemon finds that truncation only at its next check.
 *  - A buffer that is not writable may fault, where pread would fail with EFAULT.
 *
 * A wrong hint can cost time, but never changes what a read returns.
 *
 * Every function may be called from any thread, and files stay usable in a forked child. A file must
 * not be used during or after pagecast_close. Failures return -1 or NULL and set errno. */
#ifndef PAGECAST_PAGECAST_H
#define PAGECAST_PAGECAST_H

#include <fcntl.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <sys/uio.h>

#define PAGECAST_API __attribute__((visibility("default")))

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pagecast_file pagecast_file;

/* Files */

/* Opens a file, which the caller must pass to pagecast_close. `flags` are those of open(2),
 * usually O_RDONLY. Flags that create, truncate or forbid reading give EINVAL. O_CLOEXEC is implied
 * and O_DIRECT is ignored. It succeeds whether or not a daemon is running. */
PAGECAST_API pagecast_file* pagecast_open(const char* path, int flags);

/* Like pagecast_open, but it works on a duplicate of `fd`, which stays the caller's to close. */
PAGECAST_API pagecast_file* pagecast_open_fd(int fd);

/* Closes and frees the file, and cancels its hinted reads. As with close(2), the process loses its
 * POSIX locks on the file. */
PAGECAST_API int pagecast_close(pagecast_file* file);

/* Reads */

/* These work as pread(2) and preadv(2) do, and return the number of bytes read. */
PAGECAST_API ssize_t pagecast_pread(pagecast_file* file, void* buffer, size_t count, off_t offset);
PAGECAST_API ssize_t pagecast_preadv(pagecast_file* file, const struct iovec* buffers, int count,
                                     off_t offset);

/* `next_use` says how many reads from now this process next needs the range: 1 is the next read. */
#define PAGECAST_UNKNOWN UINT64_C(0)
#define PAGECAST_NEVER UINT64_MAX

/* Flags, for a program that knows only one bit about the range's future. */
#define PAGECAST_DISCARD 1u        /* not worth keeping until its next use */
#define PAGECAST_NOT_NEXT_PHASE 2u /* not among the next cacheful of distinct pages */

/* Reads as pagecast_pread does, and tells the cache when the range is needed again. Unknown flags give
 * EINVAL. */
PAGECAST_API ssize_t pagecast_pread_hinted(pagecast_file* file, void* buffer, size_t count, off_t offset,
                                           uint64_t next_use, unsigned flags);

/* One read of a batch. The caller sets all fields but the last two. */
struct pagecast_read {
  pagecast_file* file;
  void* buffer;
  size_t count;
  off_t offset;
  uint64_t next_use; /* as for pagecast_pread_hinted */
  unsigned flags;
  int error;      /* set by the call: the errno of this read, or 0 */
  ssize_t result; /* set by the call: what pread would have returned */
};

/* Does all the reads, with their misses in flight together. Returns 0 if none failed, and otherwise
 * -1 with the errno of the first that did. */
PAGECAST_API int pagecast_read_batch(struct pagecast_read* reads, size_t count);

/* Writes */

/* As pwrite(2), for a file opened with O_RDWR. Under relaxed coherence, every client sees the new bytes
 * once it returns. */
PAGECAST_API ssize_t pagecast_pwrite(pagecast_file* file, const void* buffer, size_t count, off_t offset);

/* Hints */

struct pagecast_range {
  uint64_t offset, length;
};

struct pagecast_file_range {
  pagecast_file* file;
  uint64_t offset, length;
};

/* Appends to the process's one sequence of coming reads, which may be far larger than the cache.
 * The ranges are copied. A forked child starts with an empty sequence. */
PAGECAST_API int pagecast_hint_sequence(pagecast_file* file, const struct pagecast_range* reads,
                                        size_t count);

/* Appends to the same sequence, for reads that alternate between files. */
PAGECAST_API int pagecast_hint_sequence_files(const struct pagecast_file_range* reads, size_t count);

/* Takes a file's reads out of the sequence, or all reads if `file` is NULL. */
PAGECAST_API int pagecast_hint_cancel(pagecast_file* file);

/* The first asks for a range to be fetched now, and the second for it to be evicted before other pages.
 * Neither waits for that to happen. A length of 0 means up to the end of the file. */
PAGECAST_API int pagecast_hint_will_need(pagecast_file* file, uint64_t offset, uint64_t length);
PAGECAST_API int pagecast_hint_done_with(pagecast_file* file, uint64_t offset, uint64_t length);

/* Statistics */

struct pagecast_stats {
  uint64_t hits;         /* pages that were in the cache or on their way */
  uint64_t misses;       /* pages that the daemon had to fetch */
  uint64_t cache_bytes;  /* bytes returned from the cache */
  uint64_t kernel_reads; /* reads that the cache could not take */
  uint64_t kernel_bytes; /* bytes returned by the kernel: for those, and for misses that it answered */
};

/* Gets the counts of one file, or of the whole process if `file` is NULL. Pass `sizeof *stats` as
 * `size`, since later versions may add fields at the end. */
PAGECAST_API int pagecast_get_stats(const pagecast_file* file, struct pagecast_stats* stats, size_t size);

/* Hints by path
 *
 * A pagecast_ahead is a sequence of reads that any process will make, by any means. A thread of its own opens
 * the files and fetches them into the kernel's cache, a little ahead of the reader. It needs no daemon and no
 * privileges, and has nothing to do with the process's sequence above.
 *
 * In a forked child an inherited one does nothing: its calls succeed, and its counts are 0. */

typedef struct pagecast_ahead pagecast_ahead;

/* A flag: drop from the kernel's cache the pages of reads that are done. */
#define PAGECAST_AHEAD_DROP 1u

/* A field that is 0 has its default. */
struct pagecast_ahead_options {
  uint64_t flags;
  /* The most to fetch ahead of the reader, by default 256 MiB. A quarter of the available memory is a limit
   * too. Of a read that is longer than a quarter of the limit, only that much is fetched. */
  uint64_t max_bytes;
  /* How many reads before the position may not have been made yet, as when the caller hands them to workers.
   * Those are still fetched, and not yet dropped. */
  uint64_t lag;
};

/* Starts an empty sequence, which the caller must pass to pagecast_ahead_close. `options` may be NULL. Pass
 * `sizeof *options` as `size`. Unknown flags or fields give EINVAL, and a thread that cannot start EAGAIN. */
PAGECAST_API pagecast_ahead* pagecast_ahead_open(const struct pagecast_ahead_options* options, size_t size);

/* As the length of a range in pagecast_ahead_append, it means up to the end of the file. */
#define PAGECAST_TO_END UINT64_MAX

/* Appends `count` reads, of `ranges[i]` in the file at `paths[i]`, or of whole files if `ranges` is NULL. All
 * are copied. A path that is missing, unreadable or not a regular file is counted and passed over. */
PAGECAST_API int pagecast_ahead_append(pagecast_ahead* ahead, const char* const* paths,
                                       const struct pagecast_range* ranges, size_t count);

/* Says that the reader has made the first `position` reads of the sequence, apart from the lag. This lets the
 * prefetch move on, so call it at least every few dozen reads, and after each long one. A position before an
 * earlier one is ignored, and one past the end gives EINVAL. */
PAGECAST_API int pagecast_ahead_advance(pagecast_ahead* ahead, uint64_t position);

/* Waits until the kernel has been given all the advice that is due, though its reads may still be under way.
 * Gives ETIMEDOUT if that takes longer than `milliseconds`. */
PAGECAST_API int pagecast_ahead_wait(pagecast_ahead* ahead, unsigned milliseconds);

/* Once the thread has come to it, each read counts as one of `advised`, `resident`, `late` and `failed`. */
struct pagecast_ahead_stats {
  uint64_t appended;      /* reads in the sequence so far */
  uint64_t advised;       /* reads that the kernel was asked to fetch, unless it had them */
  uint64_t advised_bytes; /* the whole pages of those */
  uint64_t resident;      /* reads passed over because a sample of them was in the kernel's cache */
  uint64_t late;          /* reads passed over because the reader got there first */
  uint64_t failed;        /* reads passed over because the file could not be opened */
  uint64_t dropped;       /* reads whose pages the kernel was asked to drop */
};

/* Pass `sizeof *stats` as `size`. */
PAGECAST_API int pagecast_ahead_get_stats(const pagecast_ahead* ahead, struct pagecast_ahead_stats* stats,
                                          size_t size);

/* Ends the thread, without giving the advice that is still due, and frees the sequence. It must not be used
 * during or after this call. */
PAGECAST_API int pagecast_ahead_close(pagecast_ahead* ahead);

#ifdef __cplusplus
}
#endif

#endif
