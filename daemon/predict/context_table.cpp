#include "predict/context_table.hpp"

#include <algorithm>
#include <cassert>

#include "base/bytes.hpp"

namespace pagecast {
namespace {

using Entry = Frequencies::Entry;

constexpr size_t kMostFollowers = 64;
/// A busy context forgets by halves, so that it can follow a change.
constexpr uint32_t kMostTotal = 4096;

}  // namespace

void ContextTable::add(Key context, Symbol symbol) {
  while (entries_ >= kMostEntries) {
    for (auto& [key, followers] : contexts_) halve(followers);
    absl::erase_if(contexts_, [](const auto& item) { return item.second.total == 0; });
  }
  Followers& followers = contexts_[context];
  if (followers.total >= kMostTotal) halve(followers);
  auto& ranked = followers.ranked;
  auto* entry = std::ranges::find(ranked, symbol, &Entry::symbol);
  if (entry == ranked.end()) {
    if (ranked.size() == kMostFollowers) {
      followers.total -= ranked.back().count;
      ranked.pop_back();
      --entries_;
    }
    entry = &ranked.emplace_back(Entry{symbol});
    ++entries_;
  }
  ++entry->count;
  ++followers.total;
  // Among equals the latest goes first.
  for (; entry != ranked.begin() && entry[-1].count <= entry->count; --entry) std::swap(entry[-1], *entry);
}

void ContextTable::halve(Followers& followers) {
  followers.total = 0;
  for (Entry& entry : followers.ranked) followers.total += entry.count /= 2;
  for (; !followers.ranked.empty() && followers.ranked.back().count == 0; --entries_)
    followers.ranked.pop_back();
  followers.ranked.shrink_to_fit();
}

void ContextTable::save(ByteWriter& out) const {
  // The map's own order differs from run to run.
  std::vector<Key> keys;
  keys.reserve(contexts_.size());
  for (const auto& [key, followers] : contexts_) keys.push_back(key);
  std::ranges::sort(keys);
  out.put<uint64_t>(keys.size());
  for (const Key key : keys) {
    const auto& ranked = find(key)->ranked;
    out.put(key);
    out.put(find(key)->deeper);
    out.put(static_cast<uint8_t>(ranked.size()));
    for (const Entry& entry : ranked) {
      out.put(entry.symbol);
      out.put(static_cast<uint16_t>(entry.count));
    }
  }
}

void ContextTable::load(ByteReader& in) {
  assert(contexts_.empty());
  for (size_t left = in.get_length(sizeof(Key)); left > 0; --left) {
    const auto [item, is_new] = contexts_.try_emplace(in.get<Key>());
    Followers& followers = item->second;
    followers.deeper = in.get<float>();
    followers.ranked.resize(in.get<uint8_t>());
    for (Entry& entry : followers.ranked) {
      entry = {in.get<Symbol>(), in.get<uint16_t>()};
      followers.total += entry.count;
    }
    entries_ += followers.ranked.size();
    ByteReader::require(is_new && followers.total > 0 && followers.deeper > 0 && followers.deeper < 1 &&
                            followers.ranked.size() <= kMostFollowers,
                        "a context is malformed");
  }
}

}  // namespace pagecast
