#include "backlog.hpp"

#include <algorithm>
#include <cassert>

namespace pagecast::client {

void Backlog::push(File& file, uint64_t offset, uint64_t length) {
  const auto [known, is_new] = tokens_.try_emplace(&file, last_token_ + 1);
  if (is_new) files_.emplace(++last_token_, &file);
  entries_.push_back({offset, length, known->second});
}

void Backlog::pop(size_t count) {
  assert(count <= size());
  entries_.erase(entries_.begin(), entries_.begin() + static_cast<ptrdiff_t>(count));
}

void Backlog::forget(const File& file) {
  if (const auto known = tokens_.extract(&file)) files_.erase(known.mapped());
}

void Backlog::clear() {
  entries_.clear();
  files_.clear();
  tokens_.clear();
}

File* Backlog::file_of(const Entry& entry) const {
  const auto found = files_.find(entry.token);
  return found == files_.end() ? nullptr : found->second;
}

std::optional<size_t> Backlog::find(const ObservedRead& read, size_t begin, size_t end) const {
  const auto token = tokens_.find(read.file);
  if (token == tokens_.end()) return {};
  for (size_t index = begin; index < std::min(end, size()); ++index) {
    const Entry& entry = entries_[index];
    if (entry.token == token->second && read.offset - entry.offset < entry.length) return index;
  }
  return {};
}

std::optional<size_t> Backlog::relocate(const ObservedRead& read, uint64_t strays) {
  const ObservedRead before = std::exchange(previous_, read);
  if (strays < kFirstSearch) search_at_ = kFirstSearch;
  if (strays < search_at_) return {};
  search_at_ = 2 * strays;
  // One read could be anywhere by chance. Two that are close together in the sequence show where the reader
  // is.
  constexpr size_t kClose = 32;
  for (auto first = find(before, 0, size()); first; first = find(before, *first + 1, size())) {
    if (const auto second = find(read, *first, *first + kClose)) return second;
  }
  return {};
}

}  // namespace pagecast::client
