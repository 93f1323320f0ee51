#pragma once

#include <algorithm>

#include "common/advisor/constants.hpp"
#include "common/page.hpp"

namespace pagecast::advisor {

/// Says whether wider scans pay on one device. Scans that end before their own trial does are judged
/// together.
class ScanJudge {
 public:
  static constexpr uint64_t kPagesInTrial = 8192;

  bool allows_trial(Nanos now) const { return now >= narrow_until_; }
  /// Takes what so many pages took when fetched ahead, and would have taken otherwise. Returns false if wider
  /// scans have turned out to be no faster.
  bool on_trial(uint64_t pages, Nanos wide, double narrow, Nanos now) {
    constexpr double kLeastGain = 1.15;
    pages_ += pages;
    gained_ += narrow - kLeastGain * static_cast<double>(wide);
    if (pages_ < kPagesInTrial) return true;
    const bool pays = gained_ > 0;
    pause_ = pays ? 0 : std::clamp(4 * pause_, kSecond / 2, 256 * kSecond);
    narrow_until_ = now + pause_;
    pages_ = 0;
    gained_ = 0;
    return pays;
  }

 private:
  uint64_t pages_ = 0;
  double gained_ = 0;
  Nanos pause_ = 0;
  Nanos narrow_until_ = 0;
};

/// Follows one forward run through a file, and fetches further ahead of it than the kernel does, for as long
/// as that makes it faster. Pages are indices in the file.
class WideScan {
 public:
  enum class Stage : uint8_t {
    suspected,  ///< it has yet to move
    narrow,     ///< it is left to the kernel
    on_trial,
    wide,
  };

  /// So many resident pages before a missing one may be a scan.
  static constexpr uint64_t kShortestRun = 768;

  WideScan(uint64_t front, Nanos now)
      : start_(front - kShortestRun), front_(front), measured_from_(front), since_(now), moved_at_(now) {}

  /// Takes a page that the reader, or the kernel's readahead for it, has come to.
  void on_reached(uint64_t page, Nanos now, ScanJudge& judge) {
    constexpr uint64_t kPagesToTime = 384;
    if (page <= front_) return;
    front_ = page;
    moved_at_ = now;
    ++moves_;
    const uint64_t pages = front_ - std::min(front_, measured_from_);
    const double page_time = static_cast<double>(now - since_) / static_cast<double>(pages + 1);
    if (stage_ == Stage::narrow && has_failed_ && front_ <= offered_to_) {
      restart_timing(now);
    } else if ((stage_ == Stage::suspected || has_failed_) && pages >= kPagesToTime && moves_ >= 2) {
      stage_ = Stage::narrow;
      narrow_page_time_ = page_time;
      // The kernel reads ahead in steps, so the pages that were timed may be a step too few.
      least_narrow_page_time_ = page_time * static_cast<double>(moves_) / static_cast<double>(moves_ + 1);
    } else if (stage_ == Stage::on_trial && moves_ == 1) {
      // The device's window has had to grow.
      measured_from_ = front_;
      since_ = now;
    } else if (stage_ == Stage::on_trial && pages >= ScanJudge::kPagesInTrial) {
      has_failed_ = !report(judge);
      stage_ = has_failed_ ? Stage::narrow : Stage::wide;
      restart_timing(now);
    }
  }

  /// Whether it is slow enough for advice, which takes the processor's time, to be worth a trial.
  bool may_gain() const { return stage_ == Stage::narrow && narrow_page_time_ > 0.5 * kTimeToAdvise; }
  void start_trial() {
    stage_ = Stage::on_trial;
    has_failed_ = false;
    offered_to_ = std::max(offered_to_, front_);
    restart_timing(moved_at_);
  }

  /// Returns the next pages to fetch, if any. The lead is as long as the run so far, which bounds the waste.
  PageRun take(uint64_t file_pages, uint64_t longest_lead) {
    const uint64_t lead = std::min(front_ - start_, longest_lead);
    offered_to_ = std::max(offered_to_, front_);
    if (stage_ < Stage::on_trial || offered_to_ + lead / 3 > front_ + lead) return {};
    const PageRun part{offered_to_, std::min(lead / 3, file_pages - std::min(file_pages, offered_to_))};
    offered_to_ = part.end();
    return part;
  }

  /// Tells the judge how its trial has gone so far, and returns the verdict.
  bool report(ScanJudge& judge) const {
    const uint64_t pages = front_ - measured_from_;
    return judge.on_trial(pages, moved_at_ - since_, static_cast<double>(pages) * least_narrow_page_time_,
                          moved_at_);
  }

  Stage stage() const { return stage_; }
  uint64_t front() const { return front_; }
  /// Returns the pages that it accounts for.
  PageRun extent() const { return {start_, std::max(front_, offered_to_) + kLargestRequest - start_}; }
  /// Whether the two have come to the same pages.
  bool meets(const WideScan& other) const {
    return front_ < other.extent().end() && other.front_ < extent().end();
  }
  bool has_ended(Nanos now) const {
    const auto ahead = static_cast<double>(offered_to_ - std::min(offered_to_, front_));
    return now - moved_at_ > 16 * kSlowestMiss + static_cast<Nanos>(2 * ahead * narrow_page_time_);
  }

 private:
  void restart_timing(Nanos now) {
    measured_from_ = front_;
    since_ = now;
    moves_ = 0;
  }

  Stage stage_ = Stage::suspected;
  uint64_t start_;
  uint64_t front_;
  uint64_t offered_to_ = 0;
  uint64_t measured_from_;
  Nanos since_;
  Nanos moved_at_;
  uint64_t moves_ = 0;
  double narrow_page_time_ = 0;
  double least_narrow_page_time_ = 0;
  bool has_failed_ = false;  // its last trial, so it is being timed again for the next
};

}  // namespace pagecast::advisor
