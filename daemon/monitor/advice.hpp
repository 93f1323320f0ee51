#pragma once

#include "monitor/monitor.hpp"
#include "monitor/readers.hpp"
#include "monitor/trials.hpp"

namespace pagecast {

/// The facts of a watch that its observations do not show.
struct Circumstances {
  Reader reader;
  Nanos elapsed = 0;
  Nanos start_up = 0;          ///< what pagecast took to start, which a private daemon would take too
  Nanos probe_loading = 0;     ///< what it then took to load the probes, which steering would take too
  bool whole_program = false;  ///< the watch began with the program, so its length is what the user waits for
  bool steered = false;        ///< steering was on, so the times are not those of the workload alone
};

/// The one thing that would speed a workload up most, and by how much.
struct Advice {
  enum class Action {
    nothing,
    run,     ///< start it under `pagecast run`
    steer,   ///< use `pagecast attach --steer`
    memory,  ///< give it more
    hints,   ///< change the program, so that it announces its reads
  };

  /// Why the action helps, or why nothing does.
  enum class Cause {
    learnable_order,
    loop,
    hot_set,
    wasted_readahead,
    evictions,
    no_order,
    too_few_reads,
    little_waiting,
    direct_io,
    scan,
    short_run,  ///< something would help in the end, but not over a run of this length
    small_gain,
    steered,
  };

  Action action = Action::nothing;
  Cause cause = Cause::small_gain;
  /// How many times as fast the latest third of the reads would have been, by when pagecast has learned what
  /// it can.
  double speedup = 1;
  /// The same for the whole watch, with the learning and with any time that did not go into reading.
  double overall_speedup = 1;
  /// In bytes: for `run`, the cache size that it must be given, or 0; for `memory`, how much the workload
  /// needs.
  uint64_t size = 0;
  bool is_a_guess = false;  ///< the device could not be tried
  /// A command that does not pay over a run of this length, but would over a longer one, with its `speedup`.
  std::optional<std::pair<Action, double>> later;
};

/// Chooses the advice. It prefers a pagecast command to more memory, and that to a change of the program, as
/// long as the gain is worth having. It makes trials only if the workload has something to gain.
Advice advise(const Monitor& monitor, const Circumstances& circumstances, Trials& trials);

}  // namespace pagecast
