#include "capture/traced_process.hpp"

#include <fcntl.h>
#include <linux/capability.h>
#include <linux/openat2.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "base/files.hpp"
#include "base/process.hpp"

namespace pagecast {
namespace {

const Domain& own() {
  static const Domain domain = own_domain();
  return domain;
}

constexpr uint32_t kReadAnyFile = CAP_TO_MASK(CAP_DAC_OVERRIDE) | CAP_TO_MASK(CAP_DAC_READ_SEARCH);

/// Gives the calling thread alone another's rights to files, for as long as this lasts.
class BorrowedRights {
 public:
  /// Without `own_identity`, it takes the domain's user and groups.
  BorrowedRights(const Domain& domain, bool own_identity, bool reads_any_file) : own_identity_(own_identity) {
    prctl(PR_GET_PDEATHSIG, &death_signal_);
    if (syscall(SYS_capget, &header_, before_.data()) != 0) return;
    Capabilities during = before_;
    if (!reads_any_file) during[0].effective &= ~kReadAnyFile;
    held_ = take(domain, during);
  }
  BorrowedRights(const BorrowedRights&) = delete;
  BorrowedRights& operator=(const BorrowedRights&) = delete;
  ~BorrowedRights() { take(own(), before_); }

  explicit operator bool() const { return held_; }

 private:
  using Capabilities = std::array<__user_cap_data_struct, 2>;

  static bool take_identity(const Domain& domain) {
    // The C library's setgroups would change every thread.
    if (syscall(SYS_setgroups, domain.groups.size(), domain.groups.data()) != 0) return false;
    setfsgid(domain.gid);
    setfsuid(domain.uid);
    // These calls report no failure, but return the present value when given none.
    return static_cast<gid_t>(setfsgid(-1)) == domain.gid && static_cast<uid_t>(setfsuid(-1)) == domain.uid;
  }

  bool take(const Domain& domain, const Capabilities& capabilities) {
    const bool taken =
        (own_identity_ || take_identity(domain)) && syscall(SYS_capset, &header_, capabilities.data()) == 0;
    // A change of identity clears it.
    if (death_signal_ != 0) prctl(PR_SET_PDEATHSIG, death_signal_);
    return taken;
  }

  bool own_identity_;
  __user_cap_header_struct header_{.version = _LINUX_CAPABILITY_VERSION_3};
  Capabilities before_{};
  int death_signal_ = 0;
  bool held_ = false;
};

/// Goes by the text of /proc/PID/status.
bool may_read_any_file(const std::string& status) {
  const std::string key = "\nCapEff:";
  const size_t at = status.find(key);
  return at != std::string::npos &&
         (std::strtoull(&status[at + key.size()], nullptr, 16) & kReadAnyFile) != 0;
}

std::optional<std::string> security_label(const std::string& process) {
  try {
    return read_text(process + "/attr/current").value_or("");
  } catch (const std::system_error& error) {
    // Without a security module the file is there, and cannot be read.
    return error.code().value() == EINVAL ? std::optional("") : std::nullopt;
  }
}

}  // namespace

QuietFile TracedProcess::open_as_self(const std::string& path, const SeenFile* seen,
                                      QuietOpener& opener) const {
  open_how how{.flags = O_PATH | O_CLOEXEC, .resolve = RESOLVE_IN_ROOT | RESOLVE_NO_MAGICLINKS};
  // First without opening it, since by now the path could lead to a device or a pipe.
  const UniqueFd place(
      static_cast<int>(syscall(SYS_openat2, proofs_.back().get(), path.c_str(), &how, sizeof how)));
  if (!place) return {.obstacle = errno == EACCES ? Obstacle::denied : Obstacle::gone};
  const auto facts = opener.examine(place.get());
  if (!facts || (seen != nullptr && facts->key != seen->shown)) return {.obstacle = Obstacle::gone};
  if (purpose_ == Purpose::caching && coherence_of(place.get()) < Coherence::while_leased)
    return {.obstacle = Obstacle::no_page_cache};
  QuietFile file =
      opener.open(place.get(), *facts,
                  purpose_ == Purpose::advice ? QuietOpener::Use::advice : QuietOpener::Use::content);
  if (file && seen != nullptr && !seen->has_generation(file)) return {.obstacle = Obstacle::gone};
  return file;
}

std::optional<TracedProcess> TracedProcess::of(pid_t pid, Purpose purpose) {
  constexpr size_t kEffective = 1;
  constexpr size_t kForFiles = 3;
  const std::string process = "/proc/" + std::to_string(pid);
  const std::string status_text = read_process_file(pid, "status");
  const auto users = numbers_on_line(status_text, "Uid");
  const auto groups = numbers_on_line(status_text, "Gid");
  const auto others = numbers_on_line(status_text, "Groups");
  if (users.size() <= kForFiles || groups.size() <= kForFiles) return {};
  // A pool is its effective user's.
  if (purpose == Purpose::caching &&
      (users[kForFiles] != users[kEffective] || groups[kForFiles] != groups[kEffective]))
    return {};
  // A thread cannot take on another security label, so it could not be held to that label's rules.
  if (purpose == Purpose::caching && security_label(process) != security_label("/proc/self")) return {};

  TracedProcess traced;
  traced.purpose_ = purpose;
  Domain& domain = traced.domain_;
  domain = {static_cast<uid_t>(users[kForFiles]),
            static_cast<gid_t>(groups[kForFiles]),
            {others.begin(), others.end()},
            own().security_label};
  std::ranges::sort(domain.groups);
  for (const char* part : {"/ns/user", "/ns/mnt", "/root"}) {
    struct stat status {};
    if (fstat(traced.proofs_.emplace_back(::open((process + part).c_str(), O_RDONLY | O_CLOEXEC)).get(),
              &status) != 0)
      return {};
    domain.view.push_back({status.st_dev, status.st_ino});
  }
  // Capabilities in another user namespace count only for some files.
  traced.reads_any_file_ =
      may_read_any_file(status_text) && !own().view.empty() && domain.view.front() == own().view.front();
  traced.foreign_view_ = !is_lasting(domain.view);
  traced.own_identity_ =
      std::tie(domain.uid, domain.gid, domain.groups) == std::tie(own().uid, own().gid, own().groups);
  return traced;
}

QuietFile TracedProcess::open(const std::string& path, const SeenFile* seen, QuietOpener& opener) const {
  if (own_identity_ && reads_any_file_) return open_as_self(path, seen, opener);
  const BorrowedRights rights(domain_, own_identity_, reads_any_file_);
  return rights ? open_as_self(path, seen, opener) : QuietFile{.obstacle = Obstacle::denied};
}

Peer TracedProcess::peer() const {
  Peer peer{.domain = domain_};
  for (const UniqueFd& proof : proofs_) {
    if (foreign_view_) peer.view_descriptors.emplace_back(fcntl(proof.get(), F_DUPFD_CLOEXEC, 0));
  }
  return peer;
}

}  // namespace pagecast
