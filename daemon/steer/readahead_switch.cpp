#include "steer/readahead_switch.hpp"

#include <fcntl.h>

namespace pagecast {
namespace {

/// By then a helper has done a job.
constexpr Nanos kUnderWayFor = kSecond;

}  // namespace

void ReadaheadSwitch::set(Switched& descriptor, int advice, bool turns_off, Nanos time) {
  descriptor.job.advice = advice;
  descriptor.job.turns_off = descriptor.is_off = turns_off;
  descriptor.sent_at = time;
  send_(descriptor.job);
}

bool ReadaheadSwitch::turn_off(Job::Head job, Observation::Descriptor descriptor, Nanos time) {
  constexpr size_t kMostSwitched = 1024;
  constexpr Nanos kRepeatAfter = kSecond / 10;
  wanted_until_ = time + kUnderWayFor;
  if (!traced_since_ || job.reader.seen_at < *traced_since_) return false;
  job.kind = Job::Kind::set_readahead;
  job.descriptor = descriptor.number;
  auto known = std::ranges::find_if(switched_, [&](const Switched& each) {
    return each.job.reader.process == job.reader.process && each.job.descriptor == job.descriptor;
  });
  if (known == switched_.end()) {
    if (switched_.size() == kMostSwitched) return false;
    known = switched_.emplace(known);
  } else if (known->open_file == descriptor.open_file && time - known->sent_at < kRepeatAfter) {
    return false;
  }
  *known = {job, descriptor.open_file};
  set(*known, POSIX_FADV_RANDOM, /*turns_off=*/true, time);
  return true;
}

void ReadaheadSwitch::turn_on(uint32_t volume, Nanos time) {
  tidy(time, [&](const Job::Head& job) { return job.volume != volume; });
}

void ReadaheadSwitch::turn_all_on(Nanos time) {
  tidy(time, [](const Job::Head& /*job*/) { return false; });
}

void ReadaheadSwitch::on_advice(const Observation& advice, Nanos time) {
  for (Switched& each : switched_) {
    const bool has_its_number = each.job.reader.process == static_cast<pid_t>(advice.process) &&
                                each.job.descriptor == advice.descriptor.number;
    if (!has_its_number && each.open_file != advice.descriptor.open_file) continue;
    each.is_off = false;
    // A job of ours may land after the program's call.
    if (time - each.sent_at < kUnderWayFor)
      set(each, static_cast<int>(advice.offset), /*turns_off=*/false, time);
  }
}

void ReadaheadSwitch::tidy(Nanos time, const std::function<bool(const Job::Head&)>& is_in_use) {
  for (Switched& each : switched_) {
    if (each.is_off && !is_in_use(each.job)) set(each, POSIX_FADV_NORMAL, /*turns_off=*/false, time);
  }
  std::erase_if(switched_,
                [&](const Switched& each) { return !each.is_off && time - each.sent_at >= kUnderWayFor; });
}

void ReadaheadSwitch::set_advice_traced(bool traced, Nanos time) {
  if (traced != traced_since_.has_value()) traced_since_ = traced ? std::optional(time) : std::nullopt;
}

}  // namespace pagecast
