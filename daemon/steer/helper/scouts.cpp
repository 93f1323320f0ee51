#include "steer/helper/scouts.hpp"

#include <sys/socket.h>

#include <csignal>
#include <stdexcept>

#include "base/process.hpp"
#include "base/text.hpp"
#include "capture/containers.hpp"
#include "common/packet.hpp"

namespace pagecast {

Scouts::Scouts(const HelperSpawner& spawner, ScoutSettings settings,
               const std::vector<std::string>& target_names)
    : spawner_(spawner),
      settings_(std::move(settings)),
      target_names_(target_names),
      counts_(target_names_.size()) {}

std::optional<ProfileChoice> Scouts::choose_profile(pid_t process, const std::string& cgroups,
                                                    uint8_t target) {
  constexpr size_t kMostRemembered = 4096;
  if (!settings_.store) return {};
  std::string name = settings_.profile;
  std::optional<Container> container;
  for (const std::string& line : split(cgroups, '\n')) {
    const size_t path = line.find(":/");
    const bool tells = line.starts_with("0::") || line.find(":memory:") != std::string::npos;
    if (name.empty() && !container && tells && path != std::string::npos)
      container = container_around(line.substr(path + 1));
  }
  // Where pagecast runs in the same container, that says nothing about the program.
  if (container && read_process_file(getpid(), "cgroup").find(container->id) == std::string::npos) {
    name = profile_name_of_container(container->image.empty() ? container->name : container->image);
  } else if (name.empty()) {
    // The last line is that of version 2, in which systemd keeps its units.
    const std::string unit = cgroups.substr(cgroups.rfind('/') + 1, cgroups.size() - cgroups.rfind('/') - 2);
    name = profile_name_of_unit(
        unit.ends_with(".service") || unit.ends_with(".scope") ? unit : target_names_[target]);
  }
  if (started_.size() == kMostRemembered) started_.clear();
  pid_t& earlier = started_[container ? name + container->id : name];
  const bool is_start = earlier == 0 || (kill(earlier, 0) != 0 && errno == ESRCH);
  if (is_start) earlier = process;
  return ProfileChoice{settings_.store->folder(), name, is_start};
}

bool Scouts::on_miss(pid_t process, uint8_t target, bool by_path, Nanos now) {
  constexpr size_t kMostScouts = 64;
  constexpr size_t kMostPlaces = 4096;
  if (!noted_.insert(process).second) return false;
  const std::string cgroups = read_process_file(process, "cgroup");
  if (cgroups.empty()) return false;
  const std::pair key(target, Placement::between(read_process_file(getpid(), "cgroup"), cgroups));
  if (lines_.size() == kMostScouts && !lines_.contains(key)) return false;
  if (places_.size() == kMostPlaces) places_.clear();
  places_[process] = key;
  Line& line = lines_[key];
  bool replays = false;
  if (!line.socket && now - line.spawned_at > kSecond) {
    ScoutBrief brief{settings_.rules, choose_profile(process, cgroups, target)};
    if (by_path) brief.rules.only = {normal_pattern(target_names_[target])};
    line = {spawner_.spawn(key.second, &brief), {}, now};
    noted_files_.clear();
    replays = brief.profile && brief.profile->replays && load_orders(brief.profile->name);
  }
  send_message(line.socket.get(), ScoutNote{.process = process});
  return replays;
}

/// Returns whether there is such a profile.
bool Scouts::load_orders(const std::string& profile) try {
  constexpr size_t kMostOrders = 64;
  std::optional<Profile> loaded = settings_.store->load(profile);
  if (!loaded) return false;
  if (orders_.size() > kMostOrders) orders_.clear();
  for (Profile::Entry& entry : loaded->entries) {
    if (!entry.order.empty()) orders_[entry.path] = std::move(entry.order);
  }
  return true;
} catch (const std::runtime_error&) {
  return false;  // Its scout says why.
}

std::vector<PageRun> Scouts::take_order(const std::string& path) {
  auto known = orders_.extract(path);
  if (!known) return {};
  for (PageRun& read : known.mapped())
    read = pages_touched(read.first << Profile::kBlockShift, read.count << Profile::kBlockShift,
                         machine_page_shift());
  return std::move(known.mapped());
}

Scouts::Line* Scouts::line_of(pid_t process) {
  const auto place = places_.find(process);
  // A process that has yet to miss is taken to be the only scout's.
  const auto line = place != places_.end() ? lines_.find(place->second)
                    : lines_.size() == 1   ? lines_.begin()
                                           : lines_.end();
  return line == lines_.end() ? nullptr : &line->second;
}

void Scouts::on_read(pid_t process, uint32_t volume, PageRun pages) {
  constexpr size_t kMostFiles = 1024;
  if (!noted_files_.contains(volume)) return;
  if (unsent_reads_.size() == kMostFiles) unsent_reads_.clear();
  std::vector<PageRun>& reads = unsent_reads_[volume];
  reads.push_back(pages);
  if (reads.size() < ScoutNote::kReads) return;
  ScoutNote note{.kind = ScoutNote::Kind::order, .volume = volume};
  std::ranges::copy(reads, note.reads.begin());
  reads.clear();
  if (const Line* line = line_of(process)) send_message(line->socket.get(), note);
}

bool Scouts::on_file(pid_t process, uint32_t volume, const std::string& path) {
  if (!settings_.store || noted_files_.contains(volume) || noted_files_.size() >= 4 * Profile::kMostEntries)
    return false;
  const Line* line = line_of(process);
  ScoutNote note{.kind = ScoutNote::Kind::file, .process = process, .volume = volume};
  if (line == nullptr || path.copy(note.path.data(), note.path.size() - 1) < path.size()) return false;
  return send_message(line->socket.get(), note) && noted_files_.insert(volume).second;
}

void Scouts::on_outcome(pid_t process, bool was_fetched) {
  constexpr int kReadsToTell = 32;
  Line* line = line_of(process);
  if (line == nullptr) return;
  line->lead = std::max(line->lead + (was_fetched ? 1 : -1), 0);
  if (line->lead < kReadsToTell) return;
  line->lead = 0;
  send_message(line->socket.get(), ScoutNote{.kind = ScoutNote::Kind::led});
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
    if (news.warning[0] != '\0' && std::exchange(warned_, news.warning.data()) != news.warning.data())
      warnings_.push_back("a scout " + warned_);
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
