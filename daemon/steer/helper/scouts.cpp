#include "steer/helper/scouts.hpp"

#include <sys/socket.h>

#include "common/packet.hpp"

namespace pagecast {

Scouts::Scouts(const HelperSpawner& spawner, ScoutRules rules, std::vector<std::string> target_names)
    : spawner_(spawner),
      rules_(std::move(rules)),
      target_names_(std::move(target_names)),
      counts_(target_names_.size()) {}

void Scouts::on_miss(pid_t process, uint8_t target, bool by_path, Nanos now) {
  constexpr size_t kMostScouts = 64;
  if (!noted_.insert(process).second) return;
  const std::string cgroups = read_process_file(process, "cgroup");
  if (cgroups.empty()) return;
  const std::pair key(target, Placement::between(read_process_file(getpid(), "cgroup"), cgroups));
  if (lines_.size() == kMostScouts && !lines_.contains(key)) return;
  Line& line = lines_[key];
  if (!line.socket && now - line.spawned_at > kSecond) {
    ScoutBrief brief{rules_};
    if (by_path) brief.rules.only = {normal_pattern(target_names_[target])};
    line = {spawner_.spawn(key.second, &brief), {}, now};
  }
  send_message(line.socket.get(), ScoutNote{process});
}

bool Scouts::is_scout(pid_t helper) {
  const auto [known, is_new] = helpers_.try_emplace(helper);
  if (is_new) known->second = read_process_file(helper, "comm") == "pagecast-scout\n";
  return known->second;
}

void Scouts::take_news(Lines::value_type& entry) {
  Line& line = entry.second;
  for (ScoutNews news; line.socket;) {
    const ssize_t size = recv(line.socket.get(), &news, sizeof news, MSG_DONTWAIT);
    // If the scout left notes unread, the first call reports only that.
    if (size < 0 && errno == ECONNRESET) continue;
    if (size < 0) return;
    if (size != sizeof news) return line.socket.reset();
    counts_[entry.first.first].update(std::exchange(line.reported, news.counts), news.counts);
  }
}

void Scouts::collect() {
  // Processes move between cgroups, and scouts leave.
  noted_.clear();
  helpers_.clear();
  for (auto& entry : lines_) take_news(entry);
  std::erase_if(lines_, [](const auto& entry) {
    return !entry.second.socket && now() - entry.second.spawned_at > kSecond;
  });
}

void Scouts::finish() {
  const Nanos deadline = now() + kSecond;
  for (const auto& [key, line] : lines_) shutdown(line.socket.get(), SHUT_WR);
  for (auto& entry : lines_) {
    while (entry.second.socket && now() < deadline &&
           wait_readable(entry.second.socket.get(), deadline - now()))
      take_news(entry);
  }
  lines_.clear();
}

}  // namespace pagecast
