#pragma once

#include <csignal>
#include <map>

#include "cache/coherence/recent_writers.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// Takes read leases, and learns by signal when the kernel wants them back. It is not thread-safe.
class Leases {
 public:
  /// The owner of a lease. It must outlive the lease.
  class Holder {
   public:
    /// Called when a writer is waiting for the lease on `fd`. The holder must call `release`.
    virtual void on_break(int fd) = 0;
    /// Called now and then, so that the holder can look for changes that break no lease.
    virtual void on_audit(int fd) = 0;

   protected:
    ~Holder() = default;
  };

  /// Blocks the signals that report lease breaks in the calling thread, and returns them. The constructor
  /// does so too. One of the two must run before the process starts any other thread, which could otherwise
  /// be killed by them.
  static sigset_t block_signals();

  /// See RecentWriters for `writer_grace`.
  explicit Leases(Nanos writer_grace);

  /// Takes a lease on `fd`, which must be the only descriptor of its open file. Returns 0 or an errno. EAGAIN
  /// means that the file has a writer, or had one lately.
  int take(int fd, Holder& holder);
  /// Gives up the lease on `fd`, which lets a waiting writer go on. Call it before closing `fd`.
  void release(int fd);

  /// Calls `on_break` for every break that has begun.
  void poll();
  /// Calls `on_audit` for up to 256 leases, going on from where the last call stopped.
  void audit();

  /// Returns a descriptor that is readable when `poll` has work.
  int descriptor() const { return signals_.get(); }
  bool any() const { return !holders_.empty(); }

 private:
  struct Lease {
    Holder* holder = nullptr;
    FileIdentity file;
  };

  /// Returns whether the lease was being broken.
  bool check(int fd);

  UniqueFd signals_;
  std::map<int, Lease> holders_;
  std::map<int, FileIdentity> released_;  // the last file under each number, unless its break was seen
  RecentWriters writers_;
  int last_audited_ = -1;
};

}  // namespace pagecast
