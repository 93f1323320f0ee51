#include "common/mapping.hpp"

#include <sys/mman.h>
#include <sys/stat.h>

#include "common/error.hpp"

namespace pagecast {

Mapping::Mapping(int fd, Mode mode, size_t bytes) {
  struct stat status {};
  checked(fstat(fd, &status), "cannot measure shared memory");
  const int protection = mode == Mode::read_only ? PROT_READ : PROT_READ | PROT_WRITE;
  const size_t page = sysconf(_SC_PAGESIZE);
  const size_t size = ((bytes != 0 ? bytes : status.st_size) + page - 1) / page * page;
  void* room = mmap(nullptr, size + kHugePage, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (room == MAP_FAILED) throw_errno("cannot map shared memory");
  std::byte* start = trim_to_huge_page_boundary(room, size, munmap);
  if (mmap(start, size, protection, MAP_SHARED | MAP_FIXED, fd, 0) == MAP_FAILED) {
    const int error = errno;
    munmap(start, size);
    throw_errno("cannot map shared memory", error);
  }
  data_ = start;
  size_ = size;
  madvise(data_, size_, MADV_DONTDUMP);
}

Mapping::~Mapping() {
  if (data_ != nullptr) munmap(data_, size_);
}

}  // namespace pagecast
