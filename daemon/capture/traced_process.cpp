#include "capture/traced_process.hpp"

#include <fcntl.h>
#include <linux/capability.h>
#include <linux/openat2.h>
#include <sys/fsuid.h>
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

/// For the calling thread alone: the C library's setgroups would change every thread.
bool take_file_rights(const Domain& domain) {
  if (syscall(SYS_setgroups, domain.groups.size(), domain.groups.data()) != 0) return false;
  setfsgid(domain.gid);
  setfsuid(domain.uid);
  // These calls report no failure, but return the present value when given none.
  return static_cast<gid_t>(setfsgid(-1)) == domain.gid && static_cast<uid_t>(setfsuid(-1)) == domain.uid;
}

/// Only root loses these by taking another user's identity. For the calling thread alone.
bool set_file_privilege(bool on) {
  constexpr uint32_t kPrivileges = CAP_TO_MASK(CAP_DAC_OVERRIDE) | CAP_TO_MASK(CAP_DAC_READ_SEARCH);
  __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
  std::array<__user_cap_data_struct, 2> sets{};
  if (syscall(SYS_capget, &header, sets.data()) != 0) return false;
  sets[0].effective = (sets[0].effective & ~kPrivileges) | (on ? sets[0].permitted & kPrivileges : 0);
  return syscall(SYS_capset, &header, sets.data()) == 0;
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

UniqueFd TracedProcess::open_as_self(const std::string& path) const {
  open_how how{.flags = O_PATH | O_CLOEXEC, .resolve = RESOLVE_IN_ROOT | RESOLVE_NO_MAGICLINKS};
  // First without opening it, since by now the path could lead to a device or a pipe.
  const UniqueFd place(
      static_cast<int>(syscall(SYS_openat2, proofs_.back().get(), path.c_str(), &how, sizeof how)));
  const Coherence least = purpose_ == Purpose::caching ? Coherence::while_leased : Coherence::relaxed_only;
  if (!place || !stamp_of(place.get()) || coherence_of(place.get()) < least) return {};
  return UniqueFd(::open(path_of_descriptor(place.get()).c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
}

std::optional<TracedProcess> TracedProcess::of(pid_t pid, Purpose purpose) {
  const std::string process = "/proc/" + std::to_string(pid);
  const std::string status_text = read_process_file(pid, "status");
  const auto users = numbers_on_line(status_text, "Uid");
  const auto groups = numbers_on_line(status_text, "Gid");
  const auto others = numbers_on_line(status_text, "Groups");
  if (users.size() < 2 || groups.size() < 2) return {};
  // A thread cannot take on another security label, so it could not be held to that label's rules.
  if (purpose == Purpose::caching && security_label(process) != security_label("/proc/self")) return {};

  TracedProcess traced;
  traced.purpose_ = purpose;
  Domain& domain = traced.domain_;
  domain = {static_cast<uid_t>(users[1]),
            static_cast<gid_t>(groups[1]),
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
  traced.foreign_view_ = !is_lasting(domain.view);
  traced.own_identity_ =
      std::tie(domain.uid, domain.gid, domain.groups) == std::tie(own().uid, own().gid, own().groups);
  return traced;
}

UniqueFd TracedProcess::open(const std::string& path) const {
  if (own_identity_) return open_as_self(path);
  const bool acting =
      take_file_rights(domain_) && (own().uid == 0 || domain_.uid == 0 || set_file_privilege(false));
  UniqueFd file = acting ? open_as_self(path) : UniqueFd();
  if (own().uid != 0) set_file_privilege(true);
  take_file_rights(own());
  return file;
}

Peer TracedProcess::peer() const {
  Peer peer{.domain = domain_};
  for (const UniqueFd& proof : proofs_) {
    if (foreign_view_) peer.view_descriptors.emplace_back(fcntl(proof.get(), F_DUPFD_CLOEXEC, 0));
  }
  return peer;
}

}  // namespace pagecast
