#include "base/shared_memory.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/error.hpp"
#include "common/mapping.hpp"

namespace pagecast {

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
