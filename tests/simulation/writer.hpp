#pragma once

#include "../client/connection.hpp"
#include "simulation/machine.hpp"

namespace pagecast::simulation {

/// Changes one file from outside, when the kernel would let it.
class Writer {
 public:
  Writer(Machine& machine, FileModel& file);

  /// `daemon_steps` tells whether the daemon has run lately. Writes to a relaxed file are announced through
  /// `connection`, and are not made without one.
  void step(uint64_t daemon_steps, client::Connection* connection);
  /// Whether it has begun, and wants more steps soon.
  bool busy() const { return fd_ || refused_at_ != 0; }
  /// Finishes what it has begun.
  void stop(client::Connection& connection);

  /// Replaces every byte and keeps the size, so that only the timestamps can show the write. The daemon is
  /// not told. Throws Error if the file is leased.
  void overwrite_unannounced();
  /// Announces a write that put the first byte back as it was.
  void announce_first_byte(client::Connection& connection);
  /// Returns how long one value of the file's timestamps lasts.
  Nanos tick() const { return tick_; }

 private:
  void open(uint64_t daemon_steps);
  void change();
  void commit(const std::shared_ptr<Version>& next);
  void announce(client::Connection& connection);

  Machine& machine_;
  FileModel& file_;
  /// Of the file's timestamps. Some file systems keep whole seconds.
  const Nanos tick_ = machine_.random.chance(0.5) ? 4 * kMillisecond : kSecond;
  UniqueFd fd_;
  Nanos refused_at_ = 0;
  uint64_t daemon_steps_at_refusal_ = 0;
  uint64_t changed_from_ = 0;
  uint64_t changed_bytes_ = 0;
};

}  // namespace pagecast::simulation
