#include "scout/resources.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <sstream>

#include "advisor/first_pass/room.hpp"
#include "base/process.hpp"
#include "common/text_file.hpp"
#include "gauges/device_counters.hpp"

namespace pagecast::scout {

size_t spare_threads() {
  constexpr uint64_t kEnough = 32;
  constexpr uint64_t kShare = 16;
  rlimit of_user{};
  getrlimit(RLIMIT_NPROC, &of_user);
  uint64_t threads = std::min<uint64_t>(kEnough, of_user.rlim_cur / kShare / 4);
  std::istringstream lines(read_process_file(getpid(), "cgroup"));
  for (std::string line; std::getline(lines, line);) {
    const bool is_version_1 = line.find(":pids:") != std::string::npos;
    if (!is_version_1 && !line.starts_with("0::")) continue;
    std::string path = is_version_1 ? "/sys/fs/cgroup/pids" : "/sys/fs/cgroup";
    for (path += line.substr(line.find(":/") + 1); !path.empty(); path.resize(path.rfind('/'))) {
      const uint64_t most = number_after(read_text(path + "/pids.max").value_or(""), "");
      if (most == 0) continue;
      const uint64_t used = number_after(read_text(path + "/pids.current").value_or(""), "");
      threads = std::min(threads, (most - std::min(most, used)) / kShare);
    }
  }
  return threads;
}

Device& Resources::device(dev_t number) {
  if (const auto known = devices_.find(number); known != devices_.end()) return known->second;
  return devices_.try_emplace(number, std::max<size_t>(spare_threads(), 1)).first->second;
}

bool Resources::is_idle() const {
  return std::ranges::all_of(devices_, [](const auto& entry) { return entry.second.fetcher.is_idle(); });
}

void Resources::drop_cancelled() {
  for (auto& [number, device] : devices_) device.fetcher.drop_cancelled();
}

void Resources::survey(Nanos now, uint64_t own_bytes) {
  constexpr Nanos kEvery = 100 * kMillisecond;
  if (devices_.empty() || now - surveyed_at_ < kEvery) return;
  surveyed_at_ = now;
  for (MemoryGauge& memory : memories_) memory.survey();
  const uint32_t shift = machine_page_shift();
  own_bytes += device_bytes_read(getpid());
  const uint64_t own = own_bytes - std::min(own_bytes, std::exchange(own_bytes_, own_bytes));
  for (auto& [number, device] : devices_) {
    const auto counters = read_device_counters(number);
    if (!counters) continue;
    // Only the pages of our own are known, and those for all devices together.
    device.neighbours.on_own(0, own >> shift);
    device.fetcher.set_neighbours(
        device.neighbours.on_counters(now, counters->reads, counters->bytes >> shift));
  }
}

void Resources::survey_memory() {
  if (!memories_.empty()) return;
  memories_.emplace_back(std::nullopt, machine_page_shift());
  for (MemoryCgroup& cgroup : MemoryCgroup::of().limited_ancestors())
    memories_.emplace_back(std::move(cgroup), machine_page_shift());
}

uint64_t Resources::spare_pages() {
  survey_memory();
  uint64_t spare = UINT64_MAX;
  for (const MemoryGauge& memory : memories_)
    spare =
        std::min(spare, advisor::spare_pages(memory.capacity(), memory.read_free(), machine_page_shift()));
  return spare;
}

uint64_t Resources::longest_lead() {
  survey_memory();
  const uint64_t capacity = std::ranges::min_element(memories_, {}, &MemoryGauge::capacity)->capacity();
  return advisor::longest_lead(capacity, spare_pages(), machine_page_shift());
}

void Resources::post(std::function<void()> result) {
  const std::lock_guard lock(mutex_);
  results_.push_back(std::move(result));
}

void Resources::deliver() {
  std::unique_lock lock(mutex_);
  const std::vector<std::function<void()>> results = std::exchange(results_, {});
  lock.unlock();
  for (const auto& result : results) result();
}

}  // namespace pagecast::scout
