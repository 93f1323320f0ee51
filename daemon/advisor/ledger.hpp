#pragma once

#include <deque>
#include <functional>

#include "advisor/scheduler.hpp"
#include "advisor/trust.hpp"
#include "base/page_map.hpp"

namespace pagecast::advisor {

/// The guesses that have been accepted and whose time has not run out, by page.
class Ledger {
 public:
  struct Guess {
    PageRun pages;
    float chance = 0;  ///< the predictor's own
    Trust* trust = nullptr;
    Scheduler* scheduler = nullptr;
    uint64_t expires = 0;          ///< by Terms::clock
    Nanos expires_at = 0;          ///< both must have passed
    Scheduler::Serial serial = 0;  ///< of the read that fetches it, or 0 if none has been released
    bool reached = false;          ///< one of its pages has been read
    bool came_true = false;        ///< and the advice had come before
  };

  /// Requires that it has none of the pages.
  void add(const Guess& guess) {
    for (PageId page = guess.pages.first; page != guess.pages.end(); ++page)
      numbers_[page] = first_number_ + guesses_.size();
    guesses_.push_back(guess);
  }

  /// Returns the guess that awaits a read of the page, or null. The pointer is valid until `settle`.
  Guess* find(PageId page) {
    const auto found = numbers_.find(page);
    return found == numbers_.end() ? nullptr : &guesses_[found->second - first_number_];
  }
  /// Returns a number that grows by one with each guess. Requires that the page is awaited.
  uint64_t number_of(PageId page) const { return numbers_.at(page); }
  /// The same as `find`, but the page is no longer awaited afterwards.
  Guess* take(PageId page) {
    Guess* guess = find(page);
    if (guess != nullptr) numbers_.erase(page);
    return guess;
  }

  /// Removes the oldest guesses as far as their time has run out, and shows each to `visit`.
  template <typename Visit>
  void settle(uint64_t clock, Nanos now, const Visit& visit) {
    for (; !guesses_.empty() && guesses_.front().expires <= clock && guesses_.front().expires_at <= now;
         ++first_number_) {
      const Guess& guess = guesses_.front();
      for (PageId page = guess.pages.first; page != guess.pages.end(); ++page) {
        if (find(page) == &guess) numbers_.erase(page);
      }
      visit(guess);
      guesses_.pop_front();
    }
  }

  bool empty() const { return numbers_.empty(); }

 private:
  std::deque<Guess> guesses_;
  uint64_t first_number_ = 0;
  PageMap<uint64_t> numbers_;
};

}  // namespace pagecast::advisor
