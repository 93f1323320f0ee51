#pragma once

#include <optional>
#include <string>

#include "base/domain.hpp"

namespace pagecast {

/// A running process that is no client, and the files that its trust domain may read.
class TracedProcess {
 public:
  /// Nothing if the process has gone, or this one may not look at it or act for it.
  static std::optional<TracedProcess> of(pid_t pid);

  /// Opens a regular file for reading, inside the process's root and with its user and groups, so
  /// that the descriptor proves as much as one from a client. Empty on failure.
  UniqueFd open(const std::string& path) const;

  /// With descriptors of its own.
  Peer peer() const;
  const Domain& domain() const { return domain_; }

 private:
  Domain domain_;
  std::vector<UniqueFd> proofs_;
  bool foreign_view_ = false;
  bool own_identity_ = false;
};

}  // namespace pagecast
