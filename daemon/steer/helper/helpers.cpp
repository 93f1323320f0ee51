#include "steer/helper/helpers.hpp"

#include <sys/socket.h>

#include <thread>

#include "base/text.hpp"
#include "common/packet.hpp"

namespace pagecast {

Helpers::~Helpers() {
  try {
    for (const Nanos deadline = now() + kSecond; flush(), has_backlog() && now() < deadline;)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
  } catch (const std::exception& error) {
    print_error(error.what());
  }
}

Helpers::ByPlacement::value_type* Helpers::helper_for(pid_t process) {
  constexpr size_t kMostHelpers = 256;
  const auto [known, is_new] = by_process_.try_emplace(process);
  const std::string cgroups = is_new ? read_process_file(process, "cgroup") : "";
  if (cgroups.empty()) return known->second;
  const Placement placement = Placement::between(read_process_file(getpid(), "cgroup"), cgroups);
  if (helpers_.size() < kMostHelpers || helpers_.contains(placement))
    known->second = &*helpers_.try_emplace(placement).first;
  return known->second;
}

void Helpers::add(const Job& job) {
  if (job.head.kind == Job::Kind::set_readahead) {
    if (readahead_jobs_.empty() || !readahead_jobs_.back().add(job)) readahead_jobs_.emplace_back().add(job);
    return;
  }
  ByPlacement::value_type* entry = helper_for(job.head.reader.process);
  if (entry == nullptr) return;
  Helper& helper = entry->second;
  if (coarse_now() < helper.spawn_at) {
    if (news_.skips.empty() || news_.skips.back().volume != job.head.volume)
      news_.skips.push_back({Obstacle::no_helper, job.head.target, job.head.volume});
    return;
  }
  Job part = job;
  for (size_t done = 0; done < job.runs.size(); done += part.runs.size()) {
    part.runs = job.runs.subspan(done, std::min(job.runs.size() - done, JobBatch::kMostRuns));
    if (helper.batch.add(part)) continue;
    flush(*entry);
    helper.batch.add(part);
  }
}

bool Helpers::send(const Placement& placement, Helper& helper, const JobBatch& batch) {
  // The second attempt is for a helper that has just left.
  for (int attempt = 0; attempt < 2; ++attempt) {
    if (!helper.socket && coarse_now() >= helper.spawn_at) helper.socket = spawner_.spawn(placement);
    if (!helper.socket) return false;
    if (send_packet(helper.socket.get(), std::as_bytes(batch.words()), {})) return true;
    if (errno == EAGAIN) return false;
    take_reports(placement, helper);
  }
  return false;
}

void Helpers::flush(ByPlacement::value_type& entry) {
  auto& [placement, helper] = entry;
  if (helper.batch.words().empty()) return;
  if (!send(placement, helper, helper.batch)) ++lost_batches_;
  helper.batch.clear();
}

void Helpers::flush() {
  for (auto& entry : helpers_) flush(entry);
  while (has_backlog() && send({}, for_readahead_, readahead_jobs_.front())) readahead_jobs_.pop_front();
}

void Helpers::take_reports(const Placement& placement, Helper& helper) {
  constexpr Nanos kRetryAfter = 60 * kSecond;
  while (helper.socket) {
    HelperReport report;
    const ssize_t size = recv(helper.socket.get(), &report, sizeof report, MSG_DONTWAIT);
    // If the helper left jobs unread, the first call reports only that.
    if (size < 0 && errno == ECONNRESET) continue;
    if (size < 0) return;
    if (size == 0) {
      helper.socket.reset();
    } else if (report.skip.obstacle != Obstacle::no_helper) {
      news_.skips.push_back(report.skip);
    } else {
      const std::string place = placement.moves.empty() ? "" : ' ' + placement.moves.front().to;
      news_.warnings.push_back("cannot steer" + place + ": " + report.cause.data());
      helper.spawn_at = coarse_now() + kRetryAfter;
    }
  }
}

Helpers::News Helpers::collect() {
  flush();
  // Processes move between cgroups.
  by_process_.clear();
  for (auto& [placement, helper] : helpers_) take_reports(placement, helper);
  take_reports({}, for_readahead_);
  std::erase_if(helpers_, [](const auto& entry) {
    return !entry.second.socket && coarse_now() >= entry.second.spawn_at;
  });
  return std::exchange(news_, {});
}

}  // namespace pagecast
