#include "cache/pool/prefaulter.hpp"

#include "base/shared_memory.hpp"
#include "common/mapping.hpp"

namespace pagecast {
namespace {

bool lies_in(const std::byte* page, std::span<std::byte> memory) {
  return page >= memory.data() && page < memory.data() + memory.size();
}

}  // namespace

void Prefaulter::prefault(std::span<std::byte> memory) {
  const std::scoped_lock lock(mutex_);
  for (size_t at = 0; at + kHugePage <= memory.size(); at += kHugePage) waiting_.push_back(&memory[at]);
  if (!thread_.joinable()) thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
  changed_.notify_all();
}

void Prefaulter::skip(std::span<std::byte> memory) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(waiting_, [&](const std::byte* page) { return lies_in(page, memory); });
}

void Prefaulter::withdraw(std::span<std::byte> memory) {
  skip(memory);
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [&] { return !lies_in(current_, memory); });
}

void Prefaulter::run(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (changed_.wait(lock, stop, [this] { return !waiting_.empty(); })) {
    const std::span page(current_ = waiting_.front(), kHugePage);
    waiting_.pop_front();
    lock.unlock();
    commit_memory(page);
    lock.lock();
    current_ = nullptr;
    changed_.notify_all();
  }
}

}  // namespace pagecast
