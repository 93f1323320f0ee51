#include "kernel_sequence.hpp"

#include <algorithm>

#include "kernel.hpp"

namespace pagecast::client {
namespace {

constexpr size_t kReadsAhead = 64;
/// Within a longer range the kernel's own readahead takes over.
constexpr uint64_t kLongestAdvice = uint64_t{1} << 20;

}  // namespace

void KernelSequence::advise() {
  while (backlog_.size() > 0 && backlog_.file_of(backlog_[0]) == nullptr) pop(1);
  for (; advised_ < std::min(backlog_.size(), kReadsAhead); ++advised_) {
    const Backlog::Entry& entry = backlog_[advised_];
    if (const File* file = backlog_.file_of(entry)) {
      kernel::advise(file->fd.get(), static_cast<off_t>(entry.offset),
                     static_cast<off_t>(std::min(entry.length, kLongestAdvice)), POSIX_FADV_WILLNEED);
    }
  }
}

void KernelSequence::on_read(const ObservedRead& read) {
  auto place = backlog_.find(read, 0, 2 * kReadsAhead);
  strays_ = place ? 0 : strays_ + 1;
  if (const auto jumped = backlog_.relocate(read, strays_)) place = jumped;
  if (!place) return;
  const Backlog::Entry& entry = backlog_[*place];
  pop(read.offset + read.length >= entry.offset + entry.length ? *place + 1 : *place);
  advise();
}

void KernelSequence::pop(size_t count) {
  backlog_.pop(count);
  advised_ -= std::min(advised_, count);
}

void KernelSequence::forget(const File& file) {
  backlog_.forget(file);
  advise();
}

void KernelSequence::clear() {
  backlog_.clear();
  advised_ = 0;
}

}  // namespace pagecast::client
