#pragma once

#include <algorithm>
#include <bit>
#include <utility>
#include <vector>

#include "common/hash.hpp"
#include "trace/access.hpp"

namespace pagecast::advisor {

/// Follows a sample of the pages that are read here and there, to tell whether scans push out pages that
/// would otherwise be hits. Its `Time` is that of the Reclaimer: the pages that have been read in bulk.
class HotSet {
 public:
  /// A read of so many pages is a bulk read.
  static constexpr uint64_t kLongestRead = 8;

  /// `pages` is what the kernel has room for.
  void set_capacity(uint64_t pages) {
    capacity_ = pages;
    one_in_ = std::bit_ceil(2 * pages / samples_.size() + 1);
  }

  /// Returns how many reads this one stands for, if the page would be resident but for bulk reads; else 0.
  /// A large hot set is slow to show a page twice, and is gone by then. So a page that is new here counts too
  /// if it `was_resident`.
  double on_read(PageId page, Time now, bool was_resident) {
    const uint64_t hash = mix(page);
    if ((hash >> 32) % one_in_ != 0) return 0;
    Sample& sample = samples_[(hash >> 20) % samples_.size()];
    const bool known = sample.page == page && sample.time != 0;
    if (!known) new_pages_ += one_in_;
    const bool is_old = sample.time == 0 || now - sample.time > capacity_ / 2;
    const bool pushed_out = is_old && (known ? new_pages_ - sample.new_pages < capacity_ : was_resident);
    if (pushed_out && !known) found_pages_ += one_in_;
    sample = {page, now, new_pages_};
    return pushed_out ? static_cast<double>(one_in_) : 0;
  }

  /// Estimates how many distinct pages have been read of late.
  uint64_t pages_in_use(Time now) const {
    return one_in_ * std::ranges::count_if(samples_, [&](const Sample& sample) {
             return sample.time != 0 && now - sample.time < 16 * capacity_;
           });
  }

  /// Estimates how many resident pages have turned out to be in use since the last call.
  uint64_t take_found_pages() { return std::exchange(found_pages_, 0); }

 private:
  struct Sample {
    PageId page = 0;
    Time time = 0;
    uint64_t new_pages = 0;
  };

  std::vector<Sample> samples_ = std::vector<Sample>(4096);
  uint64_t capacity_ = 0;
  uint64_t one_in_ = 1;
  uint64_t new_pages_ = 0;
  uint64_t found_pages_ = 0;
};

}  // namespace pagecast::advisor
