#pragma once

#include <functional>
#include <optional>
#include <span>

#include "base/program.hpp"
#include "capture/capture.hpp"

namespace pagecast {

struct WatchOptions {
  CaptureOptions capture;
  std::vector<std::string> program;  ///< to run and watch, if any
  std::optional<Nanos> duration;
};

/// A capture that lasts until Ctrl-C or SIGTERM, the end of its processes, or its time is up. From
/// construction on, those signals do not end this process.
class Watch {
 public:
  /// Is given each batch, or an empty one now and then. It returns false to end the watch.
  using Handler = std::function<bool(std::span<const Observation>)>;

  /// Throws as Capture does.
  explicit Watch(WatchOptions options);

  /// Starts the program, if any, and returns once the handler has had all that was captured.
  void run(const Handler& handler);
  /// Makes `run` end as Ctrl-C would: the handler still gets what has been captured.
  void end() { asked_to_end_ = true; }
  /// Waits for the program, passing on SIGTERM and Ctrl-C. Returns its exit status, or 0 without one.
  int finish() { return program_.wait(); }
  /// Sets how long `run` sleeps when the probes have nothing more. With none, the next event wakes it.
  void set_pause(std::optional<Nanos> pause) { pause_ = pause; }

  Capture& capture() { return capture_; }
  /// Returns how long the capture has lasted.
  Nanos elapsed() const { return (ended_at_ != 0 ? ended_at_ : now()) - started_at_; }

 private:
  void start_program();
  bool processes_ended();

  WatchOptions options_;
  Capture capture_;
  std::vector<UniqueFd> processes_;
  Program program_;
  std::optional<Nanos> pause_ = Capture::kPollEvery;
  Nanos started_at_ = now();
  Nanos ended_at_ = 0;
  bool asked_to_end_ = false;
};

}  // namespace pagecast
