// A Walk beside a simulated program that goes through a generated tree.

#include "advisor/first_pass/walk.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "base/random.hpp"
#include "base/units.hpp"

namespace pagecast::advisor {
namespace {

struct Habit {
  std::optional<TreeOrder> order = TreeOrder();  ///< or else shuffled
  std::string suffix;                            ///< of the names that it takes
  uint64_t pages = UINT64_MAX;                   ///< of each
  std::string top = "/data/a";
  bool lists_first = false;  ///< it looks up every name, as listed, before it reads
};

class WalkRun {
 public:
  WalkRun(Habit habit, uint64_t seed) : habit_(std::move(habit)), random_(seed) {
    folders_["/data"] = {{"a", 1, true}, {"b", 2, true}};
    grow("/data/a", 2);
    grow("/data/b", 1);
    if (habit_.lists_first) list_first();
    list_in_order(habit_.top);
    if (!habit_.order) std::shuffle(files_.begin(), files_.end(), std::mt19937(seed));
    for (const std::string& path : files_) take(path);
  }

  /// Of the pages that the program read, or the names if it read none.
  double share_fetched() const { return ratio(in_time_, needed_); }
  double share_wasted() const { return ratio(fetched_pages_ - std::min(fetched_pages_, in_time_), needed_); }
  bool has_touched(const std::string& folder) const {
    return std::ranges::any_of(looked_up_, [&](const std::string& path) { return is_within(path, folder); });
  }

 private:
  void grow(const std::string& path, int depth) {
    std::vector<TreeEntry>& entries = folders_[path];
    for (uint64_t i = 0; i < 60; ++i) {
      const bool is_folder = depth > 0 && i % 8 == 3;
      const std::string name =
          std::to_string(random_.next()) + (is_folder ? "" : std::array{".h", ".c", ".py"}[random_.below(3)]);
      entries.push_back({name, random_.next(), is_folder});
      const std::string below = std::string(path).append("/").append(name);
      is_folder ? grow(below, depth - 1) : void(sizes_[below] = 1 + random_.below(24));
    }
  }

  void list_in_order(const std::string& path) {
    Folder folder;
    folder.set_entries(folders_[path]);
    for (const TreeEntry* entry : folder.sorted(habit_.order.value_or(TreeOrder()), nullptr)) {
      const std::string below = path + '/' + entry->name;
      entry->is_folder ? list_in_order(below) : void(files_.push_back(below));
    }
  }

  void list_first() {
    const Habit reading = std::exchange(habit_, {.pages = 0});
    list_in_order(habit_.top);
    for (const std::string& path : std::exchange(files_, {})) take(path);
    habit_ = reading;
    needed_ = in_time_ = 0;
  }

  void take(const std::string& path) {
    if (!path.ends_with(habit_.suffix)) return;
    const uint64_t pages = std::min(sizes_[path], habit_.pages);
    needed_ += std::max<uint64_t>(pages, 1);
    in_time_ += pages == 0 ? looked_up_.count(path) : std::min(pages, resident_[path]);
    looked_up_.insert(path);
    resident_[path] = std::max(resident_[path], pages);
    if (!random_.chance(0.3)) return;
    walk_.on_sightings(
        {pages == 0 ? Walk::Sighting{std::string(parent_of(path)), true} : Walk::Sighting{path}});
    for (int round = 0; round < 2; ++round) {
      for (const Walk::Chore& chore : walk_.plan(4096)) work(chore);
    }
  }

  void work(const Walk::Chore& chore) {
    using Kind = Walk::Chore::Kind;
    const std::string& path = chore.path;
    if (chore.kind == Kind::list) return walk_.on_listed(path, folders_[path]);
    if (chore.kind == Kind::swear)
      return walk_.on_examined(chore, {0, !looked_up_.contains(path), resident_[path] == 0});
    if (chore.kind == Kind::hear) {
      return walk_.on_heard(
          chore, {chore.asks_of_name ? std::optional(looked_up_.contains(path)) : std::nullopt,
                  chore.asks_of_content ? std::optional(resident_[path]) : std::nullopt, sizes_[path]});
    }
    looked_up_.insert(path);
    if (chore.kind == Kind::examine) return walk_.on_examined(chore, {sizes_[path]});
    fetched_pages_ += chore.pages - std::min(chore.pages, resident_[path]);
    resident_[path] = std::max(resident_[path], chore.pages);
  }

  Habit habit_;
  Random random_;
  std::map<std::string, std::vector<TreeEntry>> folders_;
  std::map<std::string, uint64_t> sizes_;
  std::map<std::string, uint64_t> resident_;
  std::set<std::string> looked_up_;
  std::vector<std::string> files_;
  Walk walk_;
  uint64_t needed_ = 0;
  uint64_t in_time_ = 0;
  uint64_t fetched_pages_ = 0;
};

TEST(Walk, LearnsEachOrderAndStaysInItsTree) {
  for (size_t number = 0; number < TreeOrder::kCount; ++number) {
    const WalkRun run({TreeOrder::numbered(number)}, number + 1);
    EXPECT_GT(run.share_fetched(), 0.8) << number;
    EXPECT_LT(run.share_wasted(), 0.02) << number;
    EXPECT_FALSE(run.has_touched("/data/b")) << number;
  }
}

TEST(Walk, FetchesOnlyTheNamesAndTheHeadsThatAreTaken) {
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    for (const Habit& habit : {Habit{.suffix = ".h"}, Habit{.pages = 4}, Habit{.suffix = ".c", .pages = 4}}) {
      const WalkRun run(habit, seed);
      EXPECT_GT(run.share_fetched(), 0.7) << habit.suffix << seed;
      EXPECT_LT(run.share_wasted(), 0.1) << habit.suffix << seed;
    }
  }
}

TEST(Walk, OnlyLooksUpForAProgramThatOpensNoFile) {
  const WalkRun run({.pages = 0}, 1);
  EXPECT_GT(run.share_fetched(), 0.5);
  EXPECT_EQ(run.share_wasted(), 0);
}

TEST(Walk, FollowsAProgramThatListsFirstAndComesBackToRead) {
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    const WalkRun run({.order = TreeOrder{TreeOrder::Key::name, true}, .lists_first = true}, seed);
    EXPECT_GT(run.share_fetched(), 0.8) << seed;
    EXPECT_LT(run.share_wasted(), 0.02) << seed;
  }
}

TEST(Walk, WastesLittleOnAShuffledOrder) {
  for (uint64_t seed = 1; seed <= 4; ++seed)
    EXPECT_LT(WalkRun({.order = std::nullopt}, seed).share_wasted(), 0.02) << seed;
}

}  // namespace
}  // namespace pagecast::advisor
