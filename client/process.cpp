#include "process.hpp"

#include <pthread.h>

#include <new>

namespace pagecast::client {
namespace {

void lock_all() {
  Process::get().hinted_files.mutex().lock();
  Process::get().sequence.mutex().lock();
  Process::get().link.mutex().lock();
}

void unlock_all() {
  Process::get().link.mutex().unlock();
  Process::get().sequence.mutex().unlock();
  Process::get().hinted_files.mutex().unlock();
}

// The child connects for itself when it next reads: it may be in another trust domain by then.
void reset_child() {
  Process::get().link.reset_in_child();
  Process::get().sequence.reset_in_child();
  Process::get().hinted_files.reset_in_child();
  unlock_all();
}

}  // namespace

Process& Process::create() {
  alignas(Process) static std::array<std::byte, sizeof(Process)> storage;
  auto* process = new (storage.data()) Process;
  pthread_atfork(lock_all, unlock_all, reset_child);
  return *process;
}

}  // namespace pagecast::client
