#pragma once

#include <sys/types.h>

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "base/random.hpp"
#include "common/clock.hpp"

/// The real cache and client code on a made-up machine. One seed gives one run.
namespace pagecast::simulation {

/// What a file held for a while.
struct Version {
  std::vector<std::byte> bytes;
  std::shared_ptr<Version> next;
};

/// The model of a file. The empty real file at `path` gives it descriptors and leases.
struct FileModel {
  std::string path;
  uint64_t inode = 0;
  bool relaxed = false;
  Nanos changed = 0;
  std::shared_ptr<Version> latest = std::make_shared<Version>();
  /// The oldest that a read which starts now may return. It lags only while a write is being announced.
  std::shared_ptr<Version> visible = latest;
};

/// How often each thing happened, so that a run which tries nothing cannot pass.
struct Events {
  uint64_t cached_reads = 0;
  uint64_t refused_reads = 0;
  uint64_t short_reads = 0;
  uint64_t disk_errors = 0;
  uint64_t reorderings = 0;
  uint64_t truncations_in_fills = 0;
  uint64_t lease_breaks = 0;
  uint64_t forced_breaks = 0;
  uint64_t announced_writes = 0;
  uint64_t writes_within_a_tick = 0;  ///< that left the stamp of a closed file as it was
  uint64_t resizes = 0;
  uint64_t restarts = 0;
  uint64_t deaths_in_reads = 0;
  uint64_t overtaken_copies = 0;

  friend bool operator==(const Events&, const Events&) = default;
};

/// While one exists, it answers the calls that CMakeLists.txt has the linker redirect.
class Machine {
 public:
  explicit Machine(uint64_t seed);
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;
  ~Machine();

  static Machine& current();
  /// Null if the descriptor is closed, or not of a modelled file.
  FileModel* file_of(int fd);

  Random random;
  Nanos time = 1000 * kSecond + 1;
  bool faults = true;
  uid_t peer = 0;  ///< whom the daemon sees at the other end of any socket
  std::vector<FileModel> files;
  Events events;
  /// Runs whenever a client spins.
  std::function<void()> while_waiting;
  /// Runs halfway through each copy into `watched`.
  std::function<void()> while_copying;
  std::span<std::byte> watched;
};

/// Ends the run, by throwing Error, unless the condition holds.
void require(bool condition, const char* what);

}  // namespace pagecast::simulation
