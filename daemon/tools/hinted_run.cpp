#include "tools/hinted_run.hpp"

#include <linux/futex.h>
#include <sys/syscall.h>

#include <thread>

#include "base/process.hpp"
#include "common/lookups.hpp"
#include "gauges/survey.hpp"
#include "steer/helper/adviser.hpp"
#include "steer/hints/log_follower.hpp"

namespace pagecast {
namespace {

class FeedFollower {
 public:
  FeedFollower(const HintLog& log, protocol::ReadFeed& feed) : log_(log), feed_(feed) {}

  /// Returns whether there were any.
  bool take_reads() {
    const uint64_t published = feed_.published;
    if (published == taken_) return false;
    for (taken_ = published - std::min<uint64_t>(published - taken_, feed_.entries.size());
         taken_ != published; ++taken_) {
      const protocol::ReadFeed::Read read = feed_.take(taken_);
      const PageRun pages =
          pages_touched(read.offset, std::min(read.length, kMaxRequestBytes), log_.page_shift());
      if (is_lost_ && published - taken_ > kReadsWhileLost) {
        skipped_pages_ += pages.count;
      } else {
        device_ = read.device;
        const bool waited = advisor::is_wait(read.took, read.length);
        const bool goes_on = std::exchange(read_to_, combine(read.file, read.offset + read.length)) ==
                             combine(read.file, read.offset);
        const bool foreseen = follower_.on_read(read.file, {.pages = pages,
                                                            .thread = read.thread,
                                                            .device = read.device,
                                                            .started = read.ended - read.took,
                                                            .ended = read.ended,
                                                            .waited = waited});
        in_time_ += foreseen && !waited && !goes_on ? 1 : 0;
      }
    }
    judge_progress();
    feed_.read_bytes = (follower_.counts().read + skipped_pages_) << log_.page_shift();
    feed_.foreseen_bytes = follower_.counts().foreseen << log_.page_shift();
    // A page that was cached anyway has avoided nothing.
    if (const Nanos time = coarse_now();
        in_time_ > fetched_pages_ && std::exchange(counted_at_, time) != time)
      fetched_pages_ = (device_bytes_read(getpid()) - bytes_at_start_) >> log_.page_shift();
    feed_.stalls_avoided = std::min(in_time_, fetched_pages_);
    return true;
  }

  /// Whether the log has lately foreseen next to nothing. Only a sample of the reads is then looked up in it.
  bool is_lost() const { return is_lost_; }

  void advise() {
    if (const Nanos time = coarse_now(); time >= survey_at_) {
      survey(follower_.advisor(), memory_, log_.page_shift());
      survey_at_ = time + kSurveyEvery;
    }
    std::vector<std::pair<FileId, std::vector<PageRun>>> jobs;
    std::vector<const char*> paths;
    follower_.flush(now(), [&](FileId file, std::span<const PageRun> runs) {
      jobs.emplace_back(file, std::vector(runs.begin(), runs.end()));
      paths.push_back(log_.path(file).c_str());
    });
    feed_.advised_bytes = follower_.counts().advised << log_.page_shift();
    if (paths.size() > 1) look_up(paths, static_cast<size_t>(follower_.advisor().meter(device_).depth()));
    feed_.follower.has_files = true;
    for (const auto& [file, runs] : jobs) {
      for (size_t done = 0; done < runs.size() && !feed_.follower.is_requested; done += JobBatch::kMostRuns) {
        adviser_.run({{.volume = file, .reader = self_},
                      log_.path(file),
                      std::span(runs).subspan(done, std::min(runs.size() - done, JobBatch::kMostRuns))});
      }
    }
    adviser_.finish_batch();
    feed_.follower.has_files = false;
  }

  /// Whether it has advice to give even if nothing more is read.
  bool is_backed_up() { return follower_.advisor().is_backed_up(); }

  void sleep_until_next_read() {
    feed_.follower_sleeps = 1;
    if (feed_.published == taken_) syscall(SYS_futex, &feed_.follower_sleeps, FUTEX_WAIT, 1, nullptr);
    feed_.follower_sleeps = 0;
  }

 private:
  static constexpr uint64_t kReadsWhileLost = 64;

  void judge_progress() {
    constexpr uint64_t kPagesToGetLost = 4096;
    const uint64_t read = follower_.counts().read - judged_.read;
    if (read < (is_lost_ ? kReadsWhileLost / 2 : kPagesToGetLost)) return;
    const uint64_t foreseen = follower_.counts().foreseen - judged_.foreseen;
    is_lost_ = 16 * foreseen < read;
    feed_.log_is_right = 16 * (read - foreseen) < read;
    judged_ = follower_.counts();
  }

  const HintLog& log_;
  protocol::ReadFeed& feed_;
  MemoryGauge memory_{MemoryCgroup::of().tightest_ancestor(), log_.page_shift()};
  LogFollower follower_{log_, memory_.capacity()};
  Adviser adviser_;
  SeenReader self_{getpid(), geteuid(), now()};
  uint64_t taken_ = 0;
  uint64_t skipped_pages_ = 0;
  uint64_t read_to_ = 0;  // a hash of the latest read's file and end
  uint64_t in_time_ = 0;  // reads
  uint64_t bytes_at_start_ = device_bytes_read(getpid());
  uint64_t fetched_pages_ = 0;
  Nanos counted_at_ = 0;
  LogFollower::Counts judged_;
  bool is_lost_ = false;
  advisor::DeviceId device_ = 0;  // of the latest read
  Nanos survey_at_ = 0;
};

}  // namespace

void follow_feed(const HintLog& log, protocol::ReadFeed& feed) {
  // A busy program is looked at in turns, which gathers the advice into batches and spares it the wake-ups.
  constexpr std::chrono::microseconds kPause{500};
  constexpr int kPausesBeforeSleep = 40;
  constexpr int kPausesWhileLost = 20;
  FeedFollower follower(log, feed);
  for (;; follower.sleep_until_next_read()) {
    for (int pauses = 0; pauses < kPausesBeforeSleep;) {
      if (follower.take_reads() || follower.is_backed_up()) pauses = 0;
      follower.advise();
      const int length = follower.is_lost() ? kPausesWhileLost : 1;
      std::this_thread::sleep_for(length * kPause);
      pauses += length;
    }
  }
}

}  // namespace pagecast
