#include "capture/watch.hpp"

#include <sys/eventfd.h>

#include <algorithm>

#include "common/error.hpp"
#include "common/packet.hpp"

namespace pagecast {

Watch::Watch(WatchOptions options) : options_(std::move(options)), capture_(options_.capture) {
  for (const pid_t pid : capture_.target().pids) processes_.push_back(open_process(pid));
}

void Watch::start_program() {
  const UniqueFd go(checked(eventfd(0, EFD_CLOEXEC), "eventfd"));
  program_.start(options_.program, [&] {
    eventfd_t ignored = 0;
    eventfd_read(go.get(), &ignored);
  });
  capture_.follow_from_exec(program_.pid());
  eventfd_write(go.get(), 1);
}

bool Watch::processes_ended() {
  if (program_.started()) return !program_.running();
  const Target& target = options_.capture.target;
  if (target.all || !target.paths.empty() || target.uses_cgroups()) return false;
  return std::ranges::all_of(
      processes_, [](const UniqueFd& process) { return !process || wait_readable(process.get(), 0); });
}

void Watch::run(const Handler& handler) {
  started_at_ = now();
  if (!options_.program.empty()) start_program();
  std::vector<Observation> batch;
  bool wanted = true;
  while (wanted && !asked_to_end_ && !program_.take_interruption() && !processes_ended() &&
         (!options_.duration || elapsed() < *options_.duration)) {
    capture_.poll(batch);
    wanted = handler(batch);
    // Reading right behind the probes would take their cache lines from them.
    if (batch.size() >= Capture::kObservationsPerPoll) continue;
    pause_ ? program_.sleep(*pause_) : capture_.wait(program_.descriptor(), 100 * kMillisecond);
  }
  ended_at_ = now();
  capture_.stop();
  while (wanted && capture_.poll(batch)) wanted = handler(batch);
}

}  // namespace pagecast
