#include "sequence.hpp"

#include "common/store_if_changed.hpp"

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
  link_.withdraw(protocol::Request::Kind::cancel, file);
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
  store_if_changed(feeding_, for_daemon_.backlog().size() > 0);
  store_if_changed(advising_, for_kernel_.backlog().size() > 0);
}

}  // namespace pagecast::client
