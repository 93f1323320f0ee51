#pragma once

#include <optional>
#include <vector>

#include "load/patterns.hpp"
#include "replay/linux/steered_kernel.hpp"

/// Many readers, the model of Linux and one device on a simulated clock, with the advisor or without.
namespace pagecast::load {

/// A stretch of one reader's life.
struct Phase {
  std::string_view pattern;
  uint64_t requests = 0;
  Nanos pause = 0;  ///< before it starts
  Nanos think = 0;  ///< after each request
};

struct Scenario {
  DeviceModel device;
  uint32_t memory_pages = 0;
  Shape shape;  ///< each reader has a file of its own
  std::vector<std::vector<Phase>> readers;
  bool has_neighbour = false;  ///< another program reads single pages at random, past the cache
  uint64_t seed = 1;

  /// Of a pattern. Readers count from 0, and their phases from 1.
  uint64_t seed_of(uint32_t reader, size_t phase) const { return combine(seed, reader, phase); }
};

struct Result {
  std::vector<Nanos> busy;  ///< for each reader: from its start to its end, without its pauses
  double neighbours_rate = 0;
  CacheCounts counts;
  advisor::Advisor::Counts advice;
  bool overflows = false;
  uint64_t requests = 0;
  Nanos advisors_time = 0;  ///< on the real clock

  /// The mean of `busy`.
  double seconds() const;
};

/// Without a feed, Linux is left alone.
Result simulate(const Scenario& scenario, std::optional<SteeredKernel::Feed> feed);

/// Local flash, a cloud volume, network storage and a hard disk.
std::vector<DeviceModel> devices();
/// Returns 1 to 64 readers whose patterns start, stop and change.
Scenario generate(const DeviceModel& device, uint64_t seed);

}  // namespace pagecast::load
