#include "service/doorbell.hpp"

#include <linux/futex.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>

#include <climits>

#include "common/error.hpp"

namespace pagecast {

Doorbell::Doorbell(std::atomic<uint32_t>& word)
    : word_(word),
      event_(checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd")),
      waiter_([this, start = word.load()] {
        // A client can requeue this thread to another futex, so the wait has a timeout.
        constexpr timespec kLongestWait{.tv_sec = 2};
        while (word_ == start) {
          if (syscall(SYS_futex, &word_, FUTEX_WAIT, start, &kLongestWait) == 0)
            eventfd_write(event_.get(), 1);
        }
      }) {}

Doorbell::~Doorbell() {
  ++word_;
  syscall(SYS_futex, &word_, FUTEX_WAKE, INT_MAX);
}

void Doorbell::reset() const {
  eventfd_t rings = 0;
  eventfd_read(event_.get(), &rings);
}

}  // namespace pagecast
