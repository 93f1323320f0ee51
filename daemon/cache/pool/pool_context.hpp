#pragma once

#include <cstdint>

namespace pagecast {

class Prefaulter;
class Budget;
class Filler;
class Leases;
class Statistics;
class ChangeWatcher;
class Quota;
struct PathRules;

/// How many frames pin rules may keep from eviction over all pools, and how many they do.
struct Pins {
  uint64_t quota = 0;
  uint64_t used = 0;
};

/// What the pools of one cache have in common. All of it outlives them.
struct PoolContext {
  Budget& budget;
  Prefaulter& prefaulter;
  Filler& filler;
  Leases& leases;
  ChangeWatcher& watcher;
  Statistics& statistics;
  const PathRules& rules;
  Pins& pins;
  Quota& descriptors;  ///< of files, by user
};

}  // namespace pagecast
