#include "base/process_rights.hpp"

#include <fcntl.h>
#include <linux/openat2.h>
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <algorithm>
#include <cstdlib>

#include "base/process.hpp"

namespace pagecast {
namespace {

const Domain& domain_of_self() {
  static const Domain domain = own_domain();
  return domain;
}

constexpr uint32_t kReadAnyFile = CAP_TO_MASK(CAP_DAC_OVERRIDE) | CAP_TO_MASK(CAP_DAC_READ_SEARCH);

/// Goes by the text of /proc/PID/status.
bool may_read_any_file(const std::string& status) {
  const std::string key = "\nCapEff:";
  const size_t at = status.find(key);
  return at != std::string::npos &&
         (std::strtoull(&status[at + key.size()], nullptr, 16) & kReadAnyFile) != 0;
}

bool take_identity(const Domain& domain) {
  // The C library's setgroups would change every thread.
  if (syscall(SYS_setgroups, domain.groups.size(), domain.groups.data()) != 0) return false;
  setfsgid(domain.gid);
  setfsuid(domain.uid);
  // These calls report no failure, but return the present value when given none.
  return static_cast<gid_t>(setfsgid(-1)) == domain.gid && static_cast<uid_t>(setfsuid(-1)) == domain.uid;
}

}  // namespace

ProcessRights::Borrowed::Borrowed(const ProcessRights& rights)
    : own_identity_(rights.own_identity_), held_(own_identity_ && rights.reads_any_file_) {
  if (held_ || syscall(SYS_capget, &header_, before_.data()) != 0) return;
  held_ = own_identity_ && (before_[0].effective & kReadAnyFile) == 0;
  if (held_) return;
  prctl(PR_GET_PDEATHSIG, &death_signal_);
  Capabilities during = before_;
  if (!rights.reads_any_file_) during[0].effective &= ~kReadAnyFile;
  to_restore_ = &domain_of_self();
  held_ = take(rights.domain_, during);
}

ProcessRights::Borrowed::~Borrowed() {
  if (to_restore_ != nullptr) take(*to_restore_, before_);
}

bool ProcessRights::Borrowed::take(const Domain& domain, const Capabilities& capabilities) {
  const bool taken =
      (own_identity_ || take_identity(domain)) && syscall(SYS_capset, &header_, capabilities.data()) == 0;
  // A change of identity clears it.
  if (death_signal_ != 0) prctl(PR_SET_PDEATHSIG, death_signal_);
  return taken;
}

std::optional<ProcessRights> ProcessRights::of(pid_t pid) {
  constexpr size_t kEffective = 1;
  constexpr size_t kForFiles = 3;
  const Domain& own = domain_of_self();
  const std::string status_text = read_process_file(pid, "status");
  const auto users = numbers_on_line(status_text, "Uid");
  const auto groups = numbers_on_line(status_text, "Gid");
  const auto others = numbers_on_line(status_text, "Groups");
  if (users.size() <= kForFiles || groups.size() <= kForFiles) return {};

  ProcessRights rights;
  rights.is_effective_ = users[kForFiles] == users[kEffective] && groups[kForFiles] == groups[kEffective];
  Domain& domain = rights.domain_;
  domain = {static_cast<uid_t>(users[kForFiles]),
            static_cast<gid_t>(groups[kForFiles]),
            {others.begin(), others.end()},
            own.security_label};
  std::ranges::sort(domain.groups);
  for (const char* part : {"/ns/user", "/ns/mnt", "/root"}) {
    const std::string path = "/proc/" + std::to_string(pid) + part;
    struct stat status {};
    if (fstat(rights.view_.emplace_back(open(path.c_str(), O_RDONLY | O_CLOEXEC)).get(), &status) != 0)
      return {};
    domain.view.push_back({status.st_dev, status.st_ino});
  }
  // Capabilities in another user namespace count only for some files.
  rights.reads_any_file_ =
      may_read_any_file(status_text) && !own.view.empty() && domain.view.front() == own.view.front();
  rights.own_identity_ =
      std::tie(domain.uid, domain.gid, domain.groups) == std::tie(own.uid, own.gid, own.groups);
  return rights;
}

UniqueFd ProcessRights::find(const std::string& path, uint64_t resolve) const {
  open_how how{.flags = O_PATH | O_CLOEXEC, .resolve = resolve | RESOLVE_IN_ROOT | RESOLVE_NO_MAGICLINKS};
  return UniqueFd(static_cast<int>(syscall(SYS_openat2, view_.back().get(), path.c_str(), &how, sizeof how)));
}

}  // namespace pagecast
