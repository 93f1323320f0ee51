#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <utility>

#include "predict/frequencies.hpp"

namespace pagecast {

/// Counts which symbols have followed each context, where a context is the hash of some symbols. When the
/// table is full, all counts are halved, and those that reach 0 are forgotten.
class ContextTable {
 public:
  using Key = uint64_t;

  struct Followers {
    absl::InlinedVector<Frequencies::Entry, 1> ranked;  ///< most frequent first
    uint32_t total = 0;
    float deeper = 0.5F;  ///< the weight of longer contexts against this one
  };

  static constexpr size_t kMostEntries = 800'000;

  /// Returns null for a context that nothing has followed. The pointer is valid until the next `add` or
  /// `load`.
  const Followers* find(Key context) const {
    const auto found = contexts_.find(context);
    return found == contexts_.end() ? nullptr : &found->second;
  }

  Followers* find(Key context) { return const_cast<Followers*>(std::as_const(*this).find(context)); }

  /// Counts one occurrence of `symbol` after `context`.
  void add(Key context, Symbol symbol);
  /// The number of pairs of a context and a symbol that are counted.
  size_t entries() const { return entries_; }

  void save(ByteWriter& out) const;
  /// Reads what `save` wrote. Requires an empty table. Throws Error for damaged input.
  void load(ByteReader& in);

 private:
  void halve(Followers& followers);

  absl::flat_hash_map<Key, Followers, std::identity> contexts_;
  size_t entries_ = 0;
};

}  // namespace pagecast
