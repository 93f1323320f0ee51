#include "capture/container_parts.hpp"

#include <algorithm>
#include <utility>

namespace pagecast {

std::vector<ContainerParts::Part> ContainerParts::update(std::span<const std::string> cgroups,
                                                         std::span<std::string> names, Nanos now) {
  constexpr Nanos kListedFor = 3600 * kSecond;
  const std::map<std::string, Container> before = std::exchange(known_, {});
  std::vector<Part> parts;
  for (const std::string& cgroup : cgroups) {
    const auto old = before.find(cgroup);
    const auto container = old != before.end() ? old->second : container_of_cgroup(cgroup, root_);
    if (!container) continue;
    known_.emplace(cgroup, *container);
    if (std::ranges::any_of(patterns_, [&](const std::string& each) { return container->matches(each); }))
      parts.push_back({cgroup, 0});
  }
  seen_at_.resize(names.size() - 1);
  // First, so that no newcomer takes the number of one that is still there.
  for (const Part& part : parts) {
    const auto index =
        static_cast<size_t>(std::ranges::find(names, known_.at(part.cgroup).name) - names.begin());
    if (index < seen_at_.size()) seen_at_[index] = now;
  }
  for (size_t index = 0; index < seen_at_.size(); ++index) {
    if (now - seen_at_[index] <= kListedFor) continue;
    names[index].clear();
    seen_at_[index] = 0;
  }
  for (Part& part : parts) part.index = index_for(known_.at(part.cgroup).name, names, now);
  return parts;
}

size_t ContainerParts::index_for(const std::string& name, std::span<std::string> names, Nanos now) {
  if (const auto same = std::ranges::find(names, name); same != names.end()) return same - names.begin();
  const auto oldest = std::ranges::min_element(seen_at_);
  if (oldest == seen_at_.end() || *oldest == now) {
    names.back() = kOthers;
    return names.size() - 1;
  }
  *oldest = now;
  const auto index = static_cast<size_t>(oldest - seen_at_.begin());
  names[index] = name;
  return index;
}

std::vector<std::string> ContainerParts::unmatched() const {
  std::vector<std::string> patterns = patterns_;
  std::erase_if(patterns, [&](const std::string& pattern) {
    return std::ranges::any_of(known_, [&](const auto& entry) { return entry.second.matches(pattern); });
  });
  return patterns;
}

}  // namespace pagecast
