#include "base/mapping.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "base/error.hpp"

namespace pagecast {

Mapping::Mapping(int fd, Mode mode, size_t bytes) {
  struct stat status {};
  checked(fstat(fd, &status), "cannot measure shared memory");
  const int protection = mode == Mode::read_only ? PROT_READ : PROT_READ | PROT_WRITE;
  const size_t page = sysconf(_SC_PAGESIZE);
  const size_t size = ((bytes != 0 ? bytes : status.st_size) + page - 1) / page * page;
  // Room is set aside first, since huge pages can be mapped only at aligned addresses.
  void* room = mmap(nullptr, size + kHugePage, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (room == MAP_FAILED) throw_errno("cannot map shared memory");
  const size_t before = -reinterpret_cast<uintptr_t>(room) % kHugePage;
  std::byte* start = static_cast<std::byte*>(room) + before;
  if (mmap(start, size, protection, MAP_SHARED | MAP_FIXED, fd, 0) == MAP_FAILED) {
    const int error = errno;
    munmap(room, size + kHugePage);
    throw_errno("cannot map shared memory", error);
  }
  if (before > 0) munmap(room, before);
  munmap(start + size, kHugePage - before);
  data_ = start;
  size_ = size;
  madvise(data_, size_, MADV_DONTDUMP);
}

Mapping::~Mapping() {
  if (data_ != nullptr) munmap(data_, size_);
}

void commit_memory(std::span<std::byte> memory) {
  // Linux 6.1. It works whatever the system's default for huge pages, once a page is present.
  constexpr int kCollapse = 25;
  for (size_t at = 0; at + kHugePage <= memory.size(); at += kHugePage) {
    madvise(&memory[at], 1, MADV_POPULATE_WRITE);
    madvise(&memory[at], kHugePage, kCollapse);
  }
  madvise(memory.data(), memory.size(), MADV_POPULATE_WRITE);
}

UniqueFd make_shared_memory(const char* name, size_t size) {
  UniqueFd fd(checked(memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING), "cannot create shared memory"));
  checked(ftruncate(fd.get(), static_cast<off_t>(size)), "cannot size shared memory");
  checked(fcntl(fd.get(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL),
          "cannot seal shared memory");
  return fd;
}

// A write seal would also forbid the owner to punch holes, which is how memory is given back.
UniqueFd reopen_read_only(int shared_memory) {
  checked(fchmod(shared_memory, S_IRUSR), "cannot protect shared memory");
  return UniqueFd(checked(open(path_of_descriptor(shared_memory).c_str(), O_RDONLY | O_CLOEXEC),
                          "cannot reopen shared memory through /proc"));
}

}  // namespace pagecast
