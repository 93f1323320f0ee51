#include "capture/traced_process.hpp"

#include <fcntl.h>

#include "base/files.hpp"

namespace pagecast {
namespace {

std::optional<std::string> security_label(const std::string& process) {
  try {
    return read_text(process + "/attr/current").value_or("");
  } catch (const std::system_error& error) {
    // Without a security module the file is there, and cannot be read.
    return error.code().value() == EINVAL ? std::optional("") : std::nullopt;
  }
}

}  // namespace

QuietFile TracedProcess::open(const std::string& path, const SeenFile* seen, QuietOpener& opener) const {
  const ProcessRights::Borrowed borrowed(rights_);
  if (!borrowed) return {.obstacle = Obstacle::denied};
  const UniqueFd place = rights_.find(path);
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
  std::optional<ProcessRights> rights = ProcessRights::of(pid);
  if (!rights) return {};
  // A pool is its effective user's. A thread cannot take on another security label, so it could not be held
  // to that label's rules.
  if (purpose == Purpose::caching &&
      (!rights->is_effective() ||
       security_label("/proc/" + std::to_string(pid)) != security_label("/proc/self")))
    return {};
  return TracedProcess(std::move(*rights), purpose);
}

Peer TracedProcess::peer() const {
  Peer peer{.domain = domain()};
  if (is_lasting(domain().view)) return peer;
  for (const UniqueFd& part : rights_.view())
    peer.view_descriptors.emplace_back(fcntl(part.get(), F_DUPFD_CLOEXEC, 0));
  return peer;
}

}  // namespace pagecast
