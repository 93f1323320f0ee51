#pragma once

#include <list>
#include <optional>

#include "cache/cache.hpp"
#include "service/control_connection.hpp"
#include "service/listener.hpp"
#include "simulation/machine.hpp"

namespace pagecast::simulation {

/// A real cache and its conversations, whose events come in a random order.
class Daemon {
 public:
  /// The seed chooses the size and the policies.
  Daemon(Machine& machine, const std::string& socket);

  /// Does one of the things that the serving loop does.
  void step();
  /// Does each of those things once.
  void turn();
  uint64_t steps() const { return steps_; }

  void resize();
  /// Replaces the cache, either with its saved state or as after a crash.
  void restart();
  /// Lifts every limit that `resize` has set.
  void relax();
  /// Runs until the daemon is idle, and throws Error if it still holds a file or an unpinned frame. All
  /// clients must have gone.
  void check_nothing_is_held();

 private:
  struct Client {
    Client(Cache& cache, UniqueFd accepted)
        : socket(std::move(accepted)), conversation(cache, socket.get()) {}

    UniqueFd socket;
    ControlConnection conversation;
  };

  void talk();
  void tick_if_due();
  void check_memory() const;

  Machine& machine_;
  Listener listener_;
  CacheOptions options_;
  std::optional<Cache> cache_;
  std::list<Client> clients_;
  Nanos ticked_at_ = 0;
  uint64_t steps_ = 0;
};

}  // namespace pagecast::simulation
