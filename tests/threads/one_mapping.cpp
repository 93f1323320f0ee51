// Takes the place of common/mapping.cpp. ThreadSanitizer knows memory by its address, so the daemon and the
// client must see what they share in one place: each file is mapped once, for good.

#include <sys/mman.h>
#include <sys/stat.h>

#include <map>
#include <mutex>

#include "common/error.hpp"
#include "common/mapping.hpp"

namespace pagecast {

Mapping::Mapping(int fd, Mode /*mode*/, size_t /*bytes*/) {
  static std::mutex mutex;
  static std::map<ino_t, void*> places;
  struct stat status {};
  checked(fstat(fd, &status), "fstat");
  size_ = status.st_size;
  const std::scoped_lock lock(mutex);
  void*& place = places[status.st_ino];
  if (place == nullptr) place = mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  if (place == MAP_FAILED) throw_errno("mmap");
  data_ = static_cast<std::byte*>(place);
}

Mapping::~Mapping() { data_ = nullptr; }

}  // namespace pagecast
