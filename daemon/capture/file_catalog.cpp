#include "capture/file_catalog.hpp"

#include <algorithm>
#include <utility>

namespace pagecast {
namespace {

/// The lowest bits of a hash choose the shard.
size_t first_slot(uint32_t hash, size_t slots) { return uint64_t{hash} * slots >> 32; }

}  // namespace

std::optional<uint32_t> FileCatalog::number_of(uint64_t identity, std::string_view path) {
  constexpr uint64_t kWorthOfAFind = 16;
  constexpr uint64_t kBytesPerFolder = 96;
  if (limit_ == 0) return {};
  const auto hash = static_cast<uint32_t>(identity);
  Shard& shard = shards_[hash % shards_.size()];
  const size_t slots = shard.slots.size();
  for (size_t slot = first_slot(hash, slots); slots > 0 && shard.slots[slot] != 0;
       slot = (slot + 1) % slots) {
    const uint32_t number = shard.slots[slot] - 1;
    if (files_[number].hash != hash || this->path(number) != path) continue;
    turned_away_ -= std::min(turned_away_, kWorthOfAFind);
    ++found_since_refusal_;
    return number;
  }
  if (bytes() >= limit_ || size() == kMostFiles) {
    ++turned_away_;
    found_since_refusal_ = 0;
    return {};
  }

  const size_t name_start = path.rfind('/') + 1;
  const auto [folder, is_new] =
      folder_numbers_.try_emplace(std::string(path.substr(0, name_start)), folders_.size());
  if (is_new) {
    folders_.push_back(&folder->first);
    other_bytes_ += kBytesPerFolder + name_start;
  }
  names_.insert(names_.end(), path.begin() + name_start, path.end());
  files_.push_back({hash, folder->second, static_cast<uint32_t>(names_.size())});
  if (4 * size_t{++shard.used} > 3 * slots) grow(shard);
  insert(shard, size() - 1);
  return size() - 1;
}

void FileCatalog::insert(Shard& shard, uint32_t number) {
  size_t slot = first_slot(files_[number].hash, shard.slots.size());
  while (shard.slots[slot] != 0) slot = (slot + 1) % shard.slots.size();
  shard.slots[slot] = number + 1;
}

void FileCatalog::grow(Shard& shard) {
  const std::vector<uint32_t> old =
      std::exchange(shard.slots, std::vector<uint32_t>(2 * size_t{shard.used} + 2));
  other_bytes_ += (shard.slots.size() - old.size()) * sizeof(uint32_t);
  for (const uint32_t each : old) {
    if (each != 0) insert(shard, each - 1);
  }
}

std::string FileCatalog::path(uint32_t number) const {
  std::string path = *folders_[files_[number].folder];
  path.append(names_.begin() + (number == 0 ? 0 : files_[number - 1].name_end),
              names_.begin() + files_[number].name_end);
  return path;
}

uint64_t FileCatalog::bytes() const { return files_.size() * sizeof(File) + names_.size() + other_bytes_; }

void FileCatalog::clear() {
  const uint64_t limit = limit_;
  *this = {};
  limit_ = limit;
}

}  // namespace pagecast
