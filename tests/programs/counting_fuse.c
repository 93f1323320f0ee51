// A FUSE server whose every name is a file of zeroes: "big" has 64 MiB, and the others 32 KiB. The size of
// "served" is the count of the bytes that it has sent. Usage: counting_fuse keep|discard|direct MOUNTPOINT

#define FUSE_USE_VERSION 35
#include <fuse.h>
#include <string.h>

static const char* caching;
static off_t served;

static int get_attributes(const char* path, struct stat* status, struct fuse_file_info* file) {
  (void)file;
  const off_t size = strcmp(path, "/served") == 0 ? served : strcmp(path, "/big") == 0 ? 64 << 20 : 32 << 10;
  *status = (struct stat){
      .st_mode = path[1] == '\0' ? S_IFDIR | 0555 : S_IFREG | 0444, .st_nlink = 1, .st_size = size};
  return 0;
}

static int open_file(const char* path, struct fuse_file_info* file) {
  (void)path;
  file->keep_cache = strcmp(caching, "keep") == 0;
  file->direct_io = strcmp(caching, "direct") == 0;
  return 0;
}

static int read_file(const char* path, char* buffer, size_t size, off_t offset, struct fuse_file_info* file) {
  (void)path, (void)offset, (void)file;
  memset(buffer, 0, size);
  served += (off_t)size;
  return (int)size;
}

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  caching = argv[1];
  char* words[] = {argv[0], "-f", "-s", "-oattr_timeout=0", argv[2]};
  const struct fuse_operations operations = {.getattr = get_attributes, .open = open_file, .read = read_file};
  return fuse_main(5, words, &operations, NULL);
}
