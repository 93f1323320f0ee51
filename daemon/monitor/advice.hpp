#pragma once

#include "monitor/bottleneck.hpp"

namespace pagecast {

/// How many times as fast a workload would be.
struct Gain {
  /// In the last third of its reads, by when pagecast has learned what it can.
  double speedup = 1;
  /// Over the whole watch, with the learning and with any time that did not go into reading.
  double overall = 1;
};

/// Something that would speed a workload up, and by how much.
struct Remedy {
  enum class Action : uint8_t {
    nothing,
    run,     ///< start it under `pagecast run`
    steer,   ///< use `pagecast attach --steer`, or the service
    memory,  ///< give it more
    hints,   ///< change the program, so that it announces its reads
    // These are never the advice itself.
    warm,          ///< load its files first
    own_cache,     ///< enlarge the cache of a program that uses direct I/O
    buffered_io,   ///< turn its direct I/O off, and steer it
    device,        ///< raise the limit that is the bottleneck
    memory_limit,  ///< confine the process that evicts its pages
  };

  /// Why the action helps, or why nothing does.
  enum class Cause : uint8_t {
    learnable_order,
    loop,
    hot_set,
    wasted_readahead,
    cold_file,
    narrow_scan,
    walk,
    cold_start,
    evictions,
    no_order,
    too_few_reads,
    little_waiting,
    direct_io,
    writes,
    at_limit,
    scan,
    short_run,  ///< something would help in the end, but not over a run of this length
    small_gain,
    steered,
  };

  Action action = Action::nothing;
  Cause cause = Cause::small_gain;
  Gain gain;
  double next_run = 1;  ///< the overall gain of a later cold run that reads the same, with a profile
  /// In bytes: the cache that `run` or the program must be given, the memory that it needs, or else 0.
  uint64_t size = 0;
  std::vector<std::string> paths;  ///< to warm
};

struct Advice {
  /// A smaller gain is within the error of the estimate, and could turn out to be a loss.
  static constexpr double kWorthHaving = 1.3;

  Remedy chosen;
  std::vector<Remedy> others;  ///< that are worth having too, the best first
  Bottleneck bottleneck;
  std::optional<Conflict> conflict;
  Gain steering;  ///< what that would give, whether or not it is the advice
};

/// Rehearses the watched reads under each remedy that applies, and chooses one. It prefers a pagecast command
/// to more memory, and that to a change of the program. It makes trials only if there is something to gain.
Advice advise(const Monitor& monitor, const Circumstances& circumstances, Trials& trials);

}  // namespace pagecast
