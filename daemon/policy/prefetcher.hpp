#pragma once

#include <span>

#include "trace/access.hpp"

namespace pagecast {

class Engine;

/// Chooses pages to fetch before they are asked for. Single-threaded; sees no I/O and no clock.
class Prefetcher {
 public:
  virtual ~Prefetcher() = default;

  /// Called for every access, after the engine has looked the page up and before it loads a missing one.
  virtual void on_access(const Access& /*access*/) {}

  /// May start loading into the processor's cache what accesses to these pages will look at.
  virtual void preload(std::span<const PageId> /*upcoming*/) const {}

  /// Offers pages to the engine, most urgent first, until it has none left or is blocked. Called
  /// after each access in replay; in the daemon, after each request and when the device has room.
  virtual void propose(Engine& engine) = 0;
};

}  // namespace pagecast
