#pragma once

#include <optional>

#include "base/process_rights.hpp"
#include "capture/seen_file.hpp"

namespace pagecast {

/// A running process that is no client, and a way to open the files that it may read. It keeps the process's
/// root and namespaces open, and so stays usable after the process has ended.
class TracedProcess {
 public:
  /// What its files are opened for.
  enum class Purpose {
    caching,  ///< their content, so only where the process's rights can be matched and leases work
    advice,   ///< advice to the kernel, which reveals nothing
    trial,    ///< timing reads of them
  };

  /// Returns nothing if the process has gone, or if this one may not look at it or act for it.
  static std::optional<TracedProcess> of(pid_t pid, Purpose purpose = Purpose::caching);

  /// Opens a regular file for reading, inside the process's root and with its user, groups and capabilities,
  /// so that the descriptor proves as much as one from a client. With `seen`, it opens only that very file.
  QuietFile open(const std::string& path, const SeenFile* seen, QuietOpener& opener) const;

  /// Returns the process as the cache sees a client. The result owns its descriptors.
  Peer peer() const;
  const Domain& domain() const { return rights_.domain(); }

 private:
  TracedProcess(ProcessRights rights, Purpose purpose) : rights_(std::move(rights)), purpose_(purpose) {}

  ProcessRights rights_;
  Purpose purpose_;
};

}  // namespace pagecast
