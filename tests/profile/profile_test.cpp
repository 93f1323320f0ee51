#include <gmock/gmock.h>
#include <sys/stat.h>

#include "base/files.hpp"
#include "base/random.hpp"
#include "common/error.hpp"
#include "profile/store.hpp"

namespace pagecast {
namespace {

const Profile kSample{
    {{"/srv/app", true, 1000, 128},
     {"/srv/app/main.py", false, 1000, 128},
     {"/srv/apple/table", false, Profile::kAnyUser, 64, {{0, 4, 255}, {100, 1, 128}}, {{100, 1}, {0, 4}}}}};

TEST(Profile, VersionOneOpensWhole) {
  EXPECT_EQ(Profile::read(PAGECAST_SOURCE_DIR "/tests/data/version1.profile"), kSample);
}

TEST(Profile, AMapChangesOnlyWholeNames) {
  Profile profile = kSample;
  EXPECT_EQ(profile.move_paths("/srv/app", "/opt"), 2);
  EXPECT_EQ(profile.entries[1].path, "/opt/main.py");
  EXPECT_EQ(profile.entries[2].path, "/srv/apple/table");
}

TEST(Profile, RangesWarmWithUseAndCoolWithout) {
  const Profile::Ranges earlier = {{0, 4, 128}, {10, 2, 40}};
  EXPECT_EQ(merge_ranges(earlier, {{2, 4, 128}}, true),
            (Profile::Ranges{{0, 2, 64}, {2, 2, 192}, {4, 2, 128}}));
  EXPECT_EQ(merge_ranges(earlier, {{2, 4, 128}}, false), (Profile::Ranges{{0, 6, 128}, {10, 2, 40}}));
}

TEST(Profile, AnOrderIsKeptWholeOnlyWhileItRepeats) {
  const auto order = [](uint64_t seed, size_t reads = 10'000) {
    Random random(seed);
    Profile::Order all(reads);
    for (PageRun& read : all) read = {random.below(1 << 20), 1};
    return all;
  };
  EXPECT_EQ(merge_orders({}, order(1)), order(1));
  EXPECT_EQ(merge_orders(order(1), order(1, 12'000)), order(1, 12'000));
  EXPECT_EQ(merge_orders(order(1), order(1, 2'000)), order(1));
  const Profile::Order sample = merge_orders(order(1), order(2));
  EXPECT_EQ(sample, order(2, 1024));
  EXPECT_EQ(merge_orders(sample, order(2)), order(2));
}

TEST(Profile, ACommandIsNamedByItsFilesAndNotByItsNumbers) {
  const auto name = [](const std::string& script, const std::string& day) {
    return profile_name_of_command({"/usr/bin/python3", script, day}, "/srv");
  };
  EXPECT_THAT(name("a.py", "--day=1"), testing::MatchesRegex("python3-[0-9a-f]{10}"));
  EXPECT_EQ(name("a.py", "--day=1"), name("a.py", "--day=28"));
  EXPECT_NE(name("a.py", "--day=1"), name("b.py", "--day=1"));
  EXPECT_THROW(checked_profile_name("../other"), UsageError);
}

TEST(ProfileStore, IsPrivateAndBounded) {
  const ScratchDirectory scratch(std::filesystem::temp_directory_path());
  const ProfileStore store(scratch / "state/profiles");
  store.save("first", kSample, false);
  EXPECT_EQ(store.load("first"), kSample);
  EXPECT_EQ(std::filesystem::status(store.folder()).permissions(), std::filesystem::perms::owner_all);
  chmod((store.folder() + "/first.profile").c_str(), 0666);
  EXPECT_THROW(store.load("first"), Error);

  std::filesystem::resize_file(store.folder() + "/first.profile", ProfileStore::kMostBytes);
  std::filesystem::last_write_time(store.folder() + "/first.profile",
                                   std::filesystem::file_time_type::clock::now() - std::chrono::hours(1));
  store.save("second", kSample, false);
  EXPECT_FALSE(store.load("first"));
  EXPECT_TRUE(store.load("second"));
}

}  // namespace
}  // namespace pagecast
