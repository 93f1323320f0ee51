// The reclaimer beside a model of the kernel's cache: plain LRU, which evicts only when it is full.

#include "advisor/eviction/reclaimer.hpp"

#include <gtest/gtest.h>

#include <list>
#include <map>
#include <unordered_map>

#include "base/random.hpp"

namespace pagecast::advisor {
namespace {

constexpr uint64_t kCapacity = 8192;
constexpr uint64_t kRequest = 16;

class KernelModel {
 public:
  explicit KernelModel(bool steered, Nanos miss = 0) : steered_(steered) { reclaimer_.set_miss_time(miss); }

  void read(PageRun pages, SourceId reader = 1) {
    const bool sees_hits = !traces_on_demand || reclaimer_.can_help();
    const bool is_hit = places_.contains(pages.first);
    reclaimer_.set_sees_hits(sees_hits);
    for (PageId page = pages.first; page < pages.end(); ++page) {
      if (places_.contains(page)) {
        order_.splice(order_.end(), order_, places_[page]);
        continue;
      }
      if (places_.size() == kCapacity) remove(order_.front());
      places_[page] = order_.insert(order_.end(), page);
      ++(pages.count == 1 ? scattered_misses : bulk_misses);
      if (pages.count > 1) reclaimer_.on_insert({page, 1}, false);
    }
    if (sees_hits || !is_hit) reclaimer_.on_read(pages, reader, is_hit);
    std::vector<Reclaimer::Victim> victims;
    if (steered_) reclaimer_.choose(kCapacity - places_.size(), places_.size(), victims);
    for (const Reclaimer::Victim& victim : victims) {
      for (PageId page = victim.pages.first; page < victim.pages.end(); ++page, ++dropped) remove(page);
      dropped_by_file[file_of(victim.pages.first)] += victim.pages.count;
    }
  }

  /// Returns the misses.
  uint64_t scan(PageId first, uint64_t pages) {
    const uint64_t before = bulk_misses;
    for (uint64_t done = 0; done < pages; done += kRequest) read({first + done, kRequest});
    return bulk_misses - before;
  }

  void report_readahead(uint64_t pages) { reclaimer_.on_readahead(pages); }
  uint64_t free_pages() const { return kCapacity - places_.size(); }

  bool traces_on_demand = false;  ///< hits are seen only while drops can help, as with the probes
  uint64_t bulk_misses = 0;
  uint64_t scattered_misses = 0;
  uint64_t dropped = 0;
  std::map<FileId, uint64_t> dropped_by_file;

 private:
  void remove(PageId page) {
    order_.erase(places_.at(page));
    places_.erase(page);
    reclaimer_.on_remove({page, 1});
  }

  bool steered_;
  Reclaimer reclaimer_{kCapacity};
  std::list<PageId> order_;
  std::unordered_map<PageId, std::list<PageId>::iterator> places_;
};

TEST(Reclaimer, KeepsNearlyACachefulOfALoopFromItsThirdPass) {
  for (const uint64_t length : {kCapacity * 5 / 4, 2 * kCapacity, 4 * kCapacity}) {
    KernelModel kernel(true);
    kernel.scan(0, length);
    kernel.scan(0, length);
    for (int pass = 2; pass < 12; ++pass)
      EXPECT_LT(kernel.scan(0, length), length - kCapacity * 8 / 10) << length << ' ' << pass;
  }
}

TEST(Reclaimer, KeepsRoomForAWindowOfReadaheadOnceItHasSeenTwo) {
  constexpr uint64_t kWindow = kCapacity / 6;
  for (const int windows : {1, 2}) {
    KernelModel kernel(true);
    for (int each = 0; each < windows; ++each) kernel.report_readahead(kWindow);
    for (int pass = 0; pass < 4; ++pass) kernel.scan(0, 2 * kCapacity);
    EXPECT_EQ(kernel.free_pages() >= kWindow, windows == 2) << kernel.free_pages();
  }
}

TEST(Reclaimer, DropsNothingOfALoopThatFitsOrOfASingleScan) {
  KernelModel kernel(true);
  kernel.scan(page_id(1, 0), 10 * kCapacity);
  kernel.scan(0, kCapacity * 3 / 4);
  for (int pass = 0; pass < 8; ++pass) EXPECT_EQ(kernel.scan(0, kCapacity * 3 / 4), 0);
  EXPECT_EQ(kernel.dropped, 0);
}

TEST(Reclaimer, GivesUpAKeptLoopForANewOneThatFits) {
  KernelModel kernel(true);
  for (int pass = 0; pass < 4; ++pass) kernel.scan(0, 2 * kCapacity);
  uint64_t misses = 0;
  for (int pass = 0; pass < 3; ++pass) misses = kernel.scan(page_id(1, 0), kCapacity * 3 / 4);
  EXPECT_EQ(misses, 0);
}

TEST(Reclaimer, AnEndlessScanSparesTheHotSet) {
  const auto last_misses = [](bool steered) {
    KernelModel kernel(steered);
    Random random(1);
    for (uint64_t step = 0; step < 40'000; ++step) {
      if (step == 30'000) kernel.scattered_misses = 0;
      kernel.read({step * kRequest, kRequest});
      kernel.read({page_id(1, 7 * random.below(kCapacity / 2)), 1});
    }
    return kernel.scattered_misses;
  };
  EXPECT_GT(last_misses(false), 8000);
  EXPECT_LT(last_misses(true), 300);
}

TEST(Reclaimer, AFewMissesAreWorthSparingOnlyWhereTheyAreSlow) {
  const auto dropped = [](Nanos miss) {
    KernelModel kernel(true, miss);
    Random random(1);
    for (uint64_t step = 0; step < 40'000; ++step) {
      kernel.read({step * kRequest, kRequest});
      if (step % 64 == 0) kernel.read({page_id(1, 7 * random.below(kCapacity / 128)), 1});
    }
    return kernel.dropped;
  };
  EXPECT_EQ(dropped(40 * kMicrosecond), 0);
  EXPECT_GT(dropped(2 * kMillisecond), 10'000 * kRequest);
}

TEST(Reclaimer, SparesAHotSetThatAScanHadFetched) {
  constexpr uint64_t kHot = kCapacity * 6 / 10;
  KernelModel kernel(true);
  Random random(1);
  kernel.traces_on_demand = true;
  kernel.scan(page_id(1, 0), kHot);
  for (uint64_t done = 0; done < 8 * kCapacity; done += kRequest) {
    kernel.read({page_id(2, done), kRequest});
    for (int read = 0; read < 8; ++read) kernel.read({page_id(1, random.below(kHot)), 1}, 2);
  }
  EXPECT_GT(kernel.dropped, 4 * kCapacity);
  EXPECT_LT(kernel.dropped_by_file[1], kHot / 10);
}

TEST(Reclaimer, SparesAHotSetBeforeItsFirstMissIfItSeesHits) {
  constexpr uint64_t kHot = kCapacity * 6 / 10;
  const auto misses = [](bool steered) {
    KernelModel kernel(steered);
    Random random(1);
    kernel.scan(page_id(1, 0), kHot);
    for (uint64_t done = 0; done < 4 * kCapacity; done += kRequest) {
      kernel.read({page_id(2, done), kRequest});
      for (int read = 0; read < 2; ++read) kernel.read({page_id(1, random.below(kHot)), 1}, 2);
    }
    return kernel.scattered_misses;
  };
  EXPECT_LT(misses(true), misses(false) / 10);
}

TEST(Reclaimer, LeavesPagesForAReaderThatFollowsAnother) {
  constexpr uint64_t kLength = 2 * kCapacity;
  const auto misses = [](bool steered) {
    KernelModel kernel(steered);
    for (uint64_t place = 0; place < 8 * kLength; place += kRequest) {
      kernel.read({(place + kCapacity / 4) % kLength, kRequest}, 1);
      kernel.read({place % kLength, kRequest}, 2);
    }
    return kernel.bulk_misses;
  };
  EXPECT_LE(misses(true), misses(false));
}

}  // namespace
}  // namespace pagecast::advisor
