#include "monitor/monitor.hpp"

#include <array>

#include "base/units.hpp"
#include "capture/capture.hpp"

namespace pagecast {
namespace {

// From 1 MiB to 1 TiB.
constexpr uint64_t kSmallestShadow = kMiB;
constexpr size_t kShadowSizes = 21;

Usage& usage_of(Monitor::Usages& usages, uint32_t key) {
  const auto found = usages.find(key);
  return found != usages.end() ? found->second
                               : usages[usages.size() < Monitor::kMostListed ? key : Monitor::kOthers];
}

}  // namespace

Monitor::Monitor(uint32_t page_shift)
    : page_shift_(page_shift),
      transcript_(page_shift),
      lru_("lru", kSmallestShadow >> page_shift, kShadowSizes),
      auto_("auto", kSmallestShadow >> page_shift, kShadowSizes) {}

void Monitor::observe(std::span<const Observation> observations) {
  // Events that pile up are soon lost, which would spoil every figure and not just the ends of the curves.
  constexpr uint32_t kFullBatchesOfABacklog = 3;
  full_batches_ = observations.size() >= Capture::kObservationsPerPoll ? full_batches_ + 1 : 0;
  lru_.set_hurried(full_batches_ >= kFullBatchesOfABacklog);
  auto_.set_hurried(full_batches_ >= kFullBatchesOfABacklog);
  for (const Observation& observation : observations) {
    const bool echo = observation.kind == Observation::Kind::fault && observation.pages.count == 0;
    const bool counts = observation.kind != Observation::Kind::lost && !echo;
    const KernelCounts kernel = counts ? kernel_.apply(observation) : KernelCounts();
    const TimeProfile spent = profiler_.observe(observation, kernel);
    transcript_.observe(observation, kernel, spent);
    if (counts) count(observation, kernel, spent);
  }
}

void Monitor::count(const Observation& observation, const KernelCounts& kernel, const TimeProfile& spent) {
  const auto kind = observation.kind;
  Usage* file = observation.file == kNoVolume ? nullptr : &usage_of(files_, observation.file);
  const bool by_kernel = kind == Observation::Kind::remove && file != nullptr;
  if (file != nullptr && (kind == Observation::Kind::insert || file->last_process == 0) && !by_kernel)
    file->last_process = observation.process;
  if (by_kernel && kernel.readahead_wasted == 0) return;
  const std::array<Usage*, 3> all = {
      &total_, &usage_of(processes_, by_kernel ? file->last_process : observation.process), file};

  const bool is_request = observation.is_file_request();
  const bool is_read = is_request && !observation.write;
  const PageRun pages = is_request ? observation.page_ids() : PageRun();
  const PatternCounts pattern =
      is_read && pages.count > 0 ? patterns_.step(observation.thread, pages) : PatternCounts();
  for (Usage* usage : std::span(all).first(file == nullptr ? 2 : 3)) {
    usage->kernel.add(kernel);
    usage->pattern.add(pattern);
    usage->working += spent.working;
    usage->waited += spent.waiting() - (usage == file ? spent[Wait::lookups] : 0);
    usage->waited_again += spent.again;
    if (is_request) ++(is_read ? usage->reads : usage->writes);
    if (is_read) usage->accesses += pages.count;
    if (is_read && kind == Observation::Kind::direct) usage->direct += pages.count;
    if (kind == Observation::Kind::fault) ++usage->faults;
    if (kind == Observation::Kind::block && !observation.write) usage->device_bytes += observation.length;
    if (kind == Observation::Kind::block_done && !observation.write)
      usage->device_latency.record(observation.time);
    for (PageId page = pages.first; page < pages.end(); ++page) usage->working_set.add(page);
  }
  for (PageId page = pages.first; page < pages.end(); ++page) {
    lru_.access(page, observation.write);
    auto_.access(page, observation.write);
  }
  all_accesses_ += pages.count;
}

}  // namespace pagecast
