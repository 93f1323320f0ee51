#include "sequence.hpp"

namespace pagecast::client {

Backlog& Sequence::backlog_for(File& file) {
  return link_.route(file).cached() ? for_daemon_.backlog() : for_kernel_.backlog();
}

void Sequence::pass_on() {
  for_daemon_.feed();
  for_kernel_.advise();
  update_shortcuts();
}

void Sequence::cancel(const File* file) {
  const std::scoped_lock lock(mutex_);
  forget(file);
  link_.tell(protocol::Request::Kind::cancel, file);
}

void Sequence::on_close(const File& file) {
  const std::scoped_lock lock(mutex_);
  forget(&file);
}

void Sequence::forget(const File* file) {
  if (file == nullptr) {
    for_daemon_.clear();
    for_kernel_.clear();
  } else {
    for_daemon_.forget(*file);
    for_kernel_.forget(*file);
  }
  update_shortcuts();
}

void Sequence::update_shortcuts() {
  // Relaxed: they are only shortcuts past the lock.
  const auto update = [](std::atomic<bool>& shortcut, bool value) {
    if (shortcut.load(std::memory_order_relaxed) != value) shortcut.store(value, std::memory_order_relaxed);
  };
  update(feeding_, for_daemon_.backlog().size() > 0);
  update(advising_, for_kernel_.backlog().size() > 0);
}

}  // namespace pagecast::client
