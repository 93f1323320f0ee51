#pragma once

#include <linux/capability.h>

#include <array>
#include <optional>

#include "base/domain.hpp"

namespace pagecast {

/// What a running process may open, and where its paths lead. It keeps the process's root and namespaces
/// open, and so stays usable after the process has ended. Any thread may use it.
class ProcessRights {
 public:
  /// Gives the calling thread alone those rights to files, for as long as this lasts.
  class Borrowed {
   public:
    explicit Borrowed(const ProcessRights& rights);
    Borrowed(const Borrowed&) = delete;
    Borrowed& operator=(const Borrowed&) = delete;
    ~Borrowed();

    explicit operator bool() const { return held_; }

   private:
    using Capabilities = std::array<__user_cap_data_struct, 2>;

    bool take(const Domain& domain, const Capabilities& capabilities);

    bool own_identity_;
    const Domain* to_restore_ = nullptr;
    bool held_ = false;
    __user_cap_header_struct header_{.version = _LINUX_CAPABILITY_VERSION_3};
    Capabilities before_{};
    int death_signal_ = 0;
  };

  /// Returns nothing if the process has gone, or if this one may not look at it.
  static std::optional<ProcessRights> of(pid_t pid);

  /// Finds a path inside the process's root without opening the file, which could be a device or a pipe.
  /// Call it while the rights are borrowed. `resolve` has RESOLVE_ flags. Sets errno on failure.
  UniqueFd find(const std::string& path, uint64_t resolve = 0) const;

  /// Its user and group are those with which the process opens files.
  const Domain& domain() const { return domain_; }
  /// Returns the descriptors behind Domain::view.
  const std::vector<UniqueFd>& view() const { return view_; }
  /// Whether the process's effective user and group are those of the domain too.
  bool is_effective() const { return is_effective_; }

  bool operator==(const ProcessRights& other) const {
    return domain_ == other.domain_ && reads_any_file_ == other.reads_any_file_;
  }

 private:
  Domain domain_;
  std::vector<UniqueFd> view_;
  bool is_effective_ = false;
  bool own_identity_ = false;
  bool reads_any_file_ = false;
};

}  // namespace pagecast
