#include "shim/shim.hpp"

#include <pthread.h>
#include <unistd.h>

#include "shim/descriptors.hpp"
#include "shim/tally.hpp"

namespace pagecast::shim {
namespace {

pid_t own_process = 0;

void start_in_child() {
  own_process = getpid();
  tally::start_in_child();
}

[[gnu::constructor]] void start() {
  const SavedErrno saved;
  own_process = getpid();
  tally::start();
  if (!descriptors::start()) return;
  pthread_atfork(nullptr, nullptr, start_in_child);
  Entry::library = pagecast_shim_access(tally::count_read);
}

}  // namespace

bool in_own_process() { return getpid() == own_process; }

}  // namespace pagecast::shim
