#include "predict/frequencies.hpp"

#include <algorithm>
#include <cassert>

#include "base/bytes.hpp"
#include "base/random.hpp"

namespace pagecast {

void Frequencies::add(Symbol symbol) {
  while (ranked_.size() >= kMostSymbols || total_ >= UINT32_MAX) halve();
  const auto [found, is_new] = ranks_.try_emplace(symbol, ranked_.size());
  if (is_new) ranked_.push_back({symbol});
  // Changing places with the first of its equals keeps the order.
  const uint32_t rank = found->second;
  const auto first = std::ranges::lower_bound(ranked_, ranked_[rank].count, std::greater(), &Entry::count);
  ranks_.at(first->symbol) = rank;
  found->second = static_cast<uint32_t>(first - ranked_.begin());
  std::swap(*first, ranked_[rank]);
  ++first->count;
  ++total_;
}

uint32_t Frequencies::count(Symbol symbol) const {
  const auto found = ranks_.find(symbol);
  return found == ranks_.end() ? 0 : ranked_[found->second].count;
}

Symbol Frequencies::draw(Random& random) const {
  assert(total_ > 0);
  // By runs of equal counts, of which there are few.
  uint64_t left = random.below(total_);
  for (auto run = ranked_.begin();;) {
    auto end = run + 1;
    if (end != ranked_.end() && end->count == run->count)
      end = std::ranges::upper_bound(end, ranked_.end(), run->count, std::greater(), &Entry::count);
    const uint64_t weight = uint64_t{run->count} * (end - run);
    if (left < weight) return run[static_cast<ptrdiff_t>(left / run->count)].symbol;
    left -= weight;
    run = end;
  }
}

void Frequencies::halve() {
  for (Entry& entry : ranked_) entry.count /= 2;
  std::erase_if(ranked_, [](const Entry& entry) { return entry.count == 0; });
  reindex();
}

void Frequencies::reindex() {
  ranks_.clear();
  total_ = 0;
  for (uint32_t rank = 0; rank < ranked_.size(); ++rank) {
    ranks_[ranked_[rank].symbol] = rank;
    total_ += ranked_[rank].count;
  }
}

void Frequencies::save(ByteWriter& out) const {
  out.put<uint64_t>(ranked_.size());
  for (const Entry& entry : ranked_) {
    out.put(entry.symbol);
    out.put(entry.count);
  }
}

void Frequencies::load(ByteReader& in) {
  ranked_.resize(in.get_length(sizeof(Symbol) + sizeof(uint32_t)));
  for (Entry& entry : ranked_) entry = {in.get<Symbol>(), in.get<uint32_t>()};
  reindex();
  ByteReader::require(ranks_.size() == ranked_.size() && (ranked_.empty() || ranked_.back().count > 0) &&
                          std::ranges::is_sorted(ranked_, std::greater(), &Entry::count),
                      "its frequencies are out of order");
}

}  // namespace pagecast
