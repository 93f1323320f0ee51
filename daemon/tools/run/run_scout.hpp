#pragma once

#include <optional>

#include "base/process.hpp"
#include "scout/rules.hpp"
#include "tools/run/shared_state.hpp"

namespace pagecast {

/// The process that runs a Scout for the program of a `pagecast run`. It starts once the program has lasted a
/// moment, so that the shortest ones do not pay for it.
class RunScout {
 public:
  /// Both must outlive this.
  RunScout(const SharedState& shared, const ScoutRules& rules, pid_t program)
      : shared_(shared), rules_(rules), program_(program) {}

  /// Starts it if it is time. Returns the milliseconds until then, or -1.
  int start_when_due();
  /// Call it when the program has ended. Returns what was fetched, which is not known unless `wants_counts`.
  ScoutCounts finish(bool wants_counts);

 private:
  int run(int socket) const;

  const SharedState& shared_;
  const ScoutRules& rules_;
  pid_t program_;
  std::optional<Nanos> due_at_ = now() + 2 * kMillisecond;
  UniqueFd socket_;
  std::optional<ChildProcess> process_;
};

/// Makes a child of `pagecast run` keep none of the program's pipes open, but for `kept`, and go first when
/// memory runs out. Its signals stay blocked.
void become_assistant(const char* name, int kept = -1);

}  // namespace pagecast
