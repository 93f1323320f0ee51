#pragma once

#include <span>

#include "trace/access.hpp"

namespace pagecast {

class Engine;

/// Chooses pages to fetch before they are asked for. Single-threaded; sees no I/O and no clock.
class Prefetcher {
 public:
  virtual ~Prefetcher() = default;

  virtual void on_access(const Access& /*access*/) {}

  /// As Evictor::warm.
  virtual void preload(std::span<const PageId> /*upcoming*/) const {}

  /// Offers pages to the engine, most urgent first, until it has none left or is blocked. Called
  /// after each access in replay; in the daemon, after each request and when the device has room.
  virtual void propose(Engine& engine) = 0;
};

}  // namespace pagecast
