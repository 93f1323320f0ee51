// Reads a file once in shuffled 4 KiB records, as a data loader would. Usage: epoch FILE [kernel]
#include <pagecast/pagecast.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

int main(int argc, char** argv) {
  struct stat info;
  const int fd = open(argc > 1 ? argv[1] : "", O_RDONLY);
  if (fd < 0 || fstat(fd, &info) != 0) return perror("usage: epoch FILE [kernel]"), 1;

  uint64_t record[512], sum = 0;
  const size_t count = (size_t)info.st_size / sizeof record;
  struct pagecast_range* order = calloc(count + 1, sizeof *order);
  if (order == NULL) return perror("calloc"), 1;
  for (size_t i = 0; i < count; ++i) {
    const size_t j = (size_t)random() % (i + 1);
    order[i] = order[j];
    order[j] = (struct pagecast_range){i * sizeof record, sizeof record};
  }

  pagecast_file* file = argc > 2 ? NULL : pagecast_open_fd(fd);
  if (file) pagecast_hint_sequence(file, order, count);  // say what is coming...

  size_t done = 0;
  for (; done < count; ++done) {
    const off_t offset = (off_t)order[done].offset;
    const ssize_t got = file ? pagecast_pread(file, record, sizeof record, offset)  // ...then read it
                             : pread(fd, record, sizeof record, offset);
    if (got != sizeof record) break;
    for (size_t i = 0; i < 512; ++i) sum += record[i] ^ done;
    if (done % 2048 == 0) fprintf(stderr, "%3zu%%\r", 100 * done / count);
  }
  printf("%zu records, checksum %016jx\n", done, (uintmax_t)sum);
  if (file) pagecast_close(file);
  free(order);
  return done != count;
}
