#pragma once

#include <optional>

#include "base/process.hpp"
#include "profile/store.hpp"
#include "tools/run/run_report.hpp"
#include "tools/run/shared_state.hpp"
#include "tools/run/shimmed_run.hpp"

namespace pagecast {

/// The process that runs a Scout for the program of a `pagecast run`. It starts once the program has lasted a
/// moment, so that the shortest ones do not pay for it.
class RunScout {
 public:
  /// Both must outlive this. Make it before the program starts.
  RunScout(const SharedState& shared, const RunOptions& options);

  /// Starts it if it is time. Returns the milliseconds until then, or -1.
  int start_when_due(pid_t program);
  /// Call it when the program has ended. It saves the profile, and adds to the report.
  void finish(RunReport& report);

 private:
  struct LastWords {
    ScoutCounts counts;
    std::array<char, 512> warning{};
  };

  int run(int socket, pid_t program) const;

  const SharedState& shared_;
  const RunOptions& options_;
  std::optional<ProfileStore> store_;
  std::optional<Nanos> due_at_ = now() + 3 * kMillisecond;
  UniqueFd socket_;
  std::optional<ChildProcess> process_;
};

/// Makes a child of `pagecast run` keep none of the program's pipes open, but for `kept`, and go first when
/// memory runs out. Its signals stay blocked.
void become_assistant(const char* name, int kept = -1);

}  // namespace pagecast
