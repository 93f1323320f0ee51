#pragma once

#include <csignal>
#include <map>

#include "cache/coherence/recent_writers.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {

/// Takes read leases and hears when the kernel wants them back. Make it before any thread starts:
/// it blocks the signals that carry the news.
class Leases {
 public:
  class Holder {
   public:
    /// A writer is waiting. The holder must call release.
    virtual void on_break(int fd) = 0;
    /// Time to look for a change that leases do not see.
    virtual void on_audit(int fd) = 0;

   protected:
    ~Holder() = default;
  };

  /// Must come before the process starts any thread that could be sent them instead.
  static sigset_t block_signals();

  /// See RecentWriters for `writer_grace`.
  explicit Leases(Nanos writer_grace);

  /// `fd` must be the only descriptor of its open file. Returns an errno, or 0. EAGAIN means that the
  /// file has a writer, or had one lately.
  int take(int fd, Holder& holder);
  void release(int fd);

  /// Tells the holders of every break that has begun.
  void poll();
  /// Gives a bounded number of holders their turn at on_audit.
  void audit();

  /// Readable when poll has work.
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
