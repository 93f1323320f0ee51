#pragma once

#include <cstdint>

namespace pagecast {

class Backer;
class Budget;
class Filler;
class Leases;
class Ledger;
class Notices;
class Ration;
struct PathRules;

/// Frames that rules keep from eviction, over all pools.
struct Pins {
  uint64_t quota = 0;
  uint64_t used = 0;
};

/// What the pools of one cache have in common. All of it outlives them.
struct Commons {
  Budget& budget;
  Backer& backer;
  Filler& filler;
  Leases& leases;
  Notices& notices;
  Ledger& ledger;
  const PathRules& rules;
  Pins& pins;
  Ration& descriptors;  ///< of files, by user
};

}  // namespace pagecast
