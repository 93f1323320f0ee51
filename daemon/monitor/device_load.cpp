#include "monitor/device_load.hpp"

#include <algorithm>
#include <filesystem>

#include "base/process.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "capture/devices.hpp"

namespace pagecast {

void LoadWatch::observe(std::span<const Observation> batch, Nanos now) {
  using Kind = Observation::Kind;
  constexpr size_t kMostDisks = 16;
  constexpr Nanos kSampleEvery = 50 * kMillisecond;
  if (sampled_at_ == 0) sampled_at_ = now;
  for (const Observation& seen : batch) {
    if (seen.kind == Kind::wait) {
      waited_ += seen.done_at - seen.time;
      ++waits_;
      if (Disk* disk = last_disks_[seen.thread % last_disks_.size()])
        disk->waited += seen.done_at - seen.time;
    } else if (seen.kind == Kind::direct || (seen.kind == Kind::insert && !seen.write)) {
      fetched_bytes_ += seen.length;
    } else if (seen.kind == Kind::block) {
      requested_bytes_ += seen.length;
      auto disk = disks_.find(seen.disk_number);
      if (disk == disks_.end() && disks_.size() < kMostDisks) {
        const auto counters = read_device_counters(user_device_number(seen.disk_number));
        disk = disks_.emplace(seen.disk_number, Disk{counters.value_or(DeviceCounters())}).first;
      }
      if (disk == disks_.end()) continue;
      ++disk->second.own_requests;
      last_disks_[seen.thread % last_disks_.size()] = &disk->second;
    }
  }
  if (now - sampled_at_ >= kSampleEvery) sample(now);
}

void LoadWatch::sample(Nanos now) {
  const Nanos interval = now - std::exchange(sampled_at_, now);
  const double weight = to_seconds(std::min(std::exchange(waited_, 0), interval));
  const auto weighted = [&](uint64_t count) { return weight * ratio(count, to_seconds(interval)); };
  // A cgroup's limit hands requests to another thread, and a file server has none to be seen.
  const uint64_t own_bytes = std::max(std::exchange(fetched_bytes_, 0), std::exchange(requested_bytes_, 0));
  const uint64_t waits = std::exchange(waits_, 0);
  own_ = {own_.operations + weighted(waits), own_.bytes + weighted(own_bytes)};
  weight_ += weight;
  bool is_shared = false;
  for (auto& [number, disk] : disks_) {
    const DeviceCounters counters = read_device_counters(user_device_number(number)).value_or(disk.counters);
    const DeviceCounters before = std::exchange(disk.counters, counters);
    const uint64_t written = counters.written_bytes - before.written_bytes;
    const uint64_t bytes = counters.bytes - before.bytes + written;
    disk.all = {disk.all.operations + weighted(counters.operations - before.operations),
                disk.all.bytes + weighted(bytes)};
    disk.written_bytes += weighted(written);
    disk.own_operations += weighted(std::max(disk.own_requests, waits));
    disk.weight += weight;
    disk.own_requests = 0;
    is_shared |= bytes > 2 * own_bytes + kMiB;
  }
  if (is_shared && 4 * weight > to_seconds(interval)) survey_processes(now);
}

void LoadWatch::survey_processes(Nanos now) {
  constexpr Nanos kBetweenSurveys = 500 * kMillisecond;
  constexpr size_t kMostNeighbours = 1024;
  if (now - surveyed_at_ < kBetweenSurveys) return;
  const Nanos interval = now - std::exchange(surveyed_at_, now);
  if (!process_bytes_.empty()) surveyed_for_ += interval;
  std::map<uint32_t, uint64_t> totals;
  std::error_code gone;
  for (const auto& entry : std::filesystem::directory_iterator("/proc", gone)) {
    const auto pid = static_cast<pid_t>(number_after(entry.path().filename().string(), ""));
    if (pid == 0 || pid == getpid()) continue;
    const std::string counts = read_process_file(pid, "io");
    const uint64_t bytes = number_after(counts, "\nread_bytes: ") + number_after(counts, "\nwrite_bytes: ");
    const auto id = static_cast<uint32_t>(pid);
    totals[id] = bytes;
    const auto before = process_bytes_.find(id);
    // A kernel thread works for others.
    if (before == process_bytes_.end() || bytes <= before->second ||
        read_process_file(pid, "cmdline").empty() ||
        (neighbours_.size() == kMostNeighbours && !neighbours_.contains(id)))
      continue;
    Neighbour& neighbour = neighbours_[id];
    neighbour = {id, std::string(trim(read_process_file(pid, "comm"))),
                 neighbour.bytes + static_cast<double>(bytes - before->second)};
  }
  process_bytes_ = std::move(totals);
}

DeviceLoad LoadWatch::busiest(const std::function<bool(uint32_t)>& watched) const {
  const Rates own{ratio(own_.operations, weight_), ratio(own_.bytes, weight_)};
  const auto most = std::ranges::max_element(disks_, {}, [](const auto& each) { return each.second.waited; });
  // Most of what it read may have come from a file server.
  if (most == disks_.end() || ratio(most->second.all.bytes, most->second.weight) < own.bytes / 4)
    return {.all = own, .own = own};
  const Disk& disk = most->second;
  DeviceLoad load{.device = user_device_number(most->first),
                  .all = {ratio(disk.all.operations, disk.weight), ratio(disk.all.bytes, disk.weight)},
                  .written_bytes = ratio(disk.written_bytes, disk.weight)};
  load.own = {std::min(ratio(disk.own_operations, disk.weight), load.all.operations),
              std::min(own.bytes, load.all.bytes)};
  load.name = disk_name(most->first);
  // The counts of a process are for all devices, so they must at least fit this one's.
  double least = (load.all.bytes - load.own.bytes) / 3;
  for (const auto& [pid, neighbour] : neighbours_) {
    const double bytes = ratio(neighbour.bytes, to_seconds(surveyed_for_));
    if (watched(pid) || bytes <= least || load.all.bytes < 2 * load.own.bytes) continue;
    load.neighbour = {pid, neighbour.name, bytes};
    least = bytes;
  }
  return load;
}

}  // namespace pagecast
