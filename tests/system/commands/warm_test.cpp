#include <fcntl.h>
#include <sys/mman.h>

#include <nlohmann/json.hpp>

#include "common/mapping.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using testing::HasSubstr;

class Warm : public Rig {
 protected:
  /// Every page of each is read once, and every fourth page of the first thrice.
  std::string log_of(const std::vector<Sample>& samples) const {
    std::string rows;
    for (const Sample& sample : samples) {
      for (uint64_t page = 0; page < sample.pages(); ++page) {
        for (int reads = &sample == samples.data() && page % 4 == 0 ? 3 : 1; reads > 0; --reads)
          rows += sample.path + ',' + std::to_string(page * kPage) + ",4096\n";
      }
    }
    std::string log = files() / "log.pclog.zst";
    EXPECT_EQ(run_pagecast({"convert", "-", "--columns", "volume,offset,size", "-o", log}, rows).status, 0);
    // Pages outlive a close only once the file's times have settled.
    usleep(50'000);
    return log;
  }
};

TEST_F(Warm, LoadsTheMostReadPagesIntoTheCacheUpToTheBudget) {
  start(4 * kMiB, {"--prefetch", "none"});
  const Sample sample = make_file(kMiB);
  const Finished finished = run_pagecast({"warm", log_of({sample, make_file(kMiB)}), "--budget", "256K"});
  EXPECT_EQ(finished.out,
            "loaded 256 KiB of 1 file into the managed cache; 1.75 MiB more is beyond the budget\n");
  const File file(sample.path);
  for (uint64_t page = 0; page < sample.pages(); page += 4)
    EXPECT_TRUE(reads_right(file, sample, page * kPage, kPage));
  EXPECT_EQ(file.stats().hits, 64);
}

TEST_F(Warm, ReportsOnlyWhatIsResidentAtTheEnd) {
  start(16 * kMiB, {"--quota", "*=4M"});
  const Sample sample = make_file(12 * kMiB);
  usleep(50'000);
  const Finished finished = run_pagecast({"warm", "--json", sample.path});
  const auto result = nlohmann::json::parse(finished.out);
  EXPECT_EQ(result["bytes"], count("/used"));
  EXPECT_LE(result["bytes"], 4 * kMiB);
  EXPECT_EQ(result["bytes_read"], sample.size);
  EXPECT_THAT(finished.err, HasSubstr("did not stay in memory"));
}

TEST_F(Warm, LoadsThemIntoTheKernelsCache) {
  const Sample sample = make_file(kMiB);
  const std::string log = log_of({sample});
  const UniqueFd file = open_file(sample.path, O_RDONLY);
  drop_from_kernel_cache(file.get());
  EXPECT_EQ(run_pagecast({"warm", log, "--budget", "256K", "--into", "kernel"}).status, 0);
  const Mapping mapping(file.get(), Mapping::Mode::read_only);
  std::vector<unsigned char> resident(sample.pages());
  ASSERT_EQ(mincore(mapping.data(), mapping.size(), resident.data()), 0);
  for (size_t page = 0; page < resident.size(); ++page)
    EXPECT_EQ(resident[page] & 1, page % 4 == 0 ? 1 : 0) << page;
}

TEST_F(Warm, SumsUpChangedAndVanishedFilesInOneLine) {
  start(4 * kMiB);
  const std::vector samples = {make_file(8 * kPage), make_file(8 * kPage), make_file(kPage),
                               make_file(kPage)};
  const std::string log = log_of(samples);
  std::filesystem::resize_file(samples[1].path, kPage);
  for (const size_t gone : {2, 3}) std::filesystem::remove(samples[gone].path);
  usleep(50'000);  // for the changed file's times to settle
  const Finished finished = run_pagecast({"warm", log, "--json"});
  EXPECT_EQ(finished.status, 0);
  EXPECT_EQ(finished.err,
            "pagecast: 1 file has changed since the recording, and 2 files are gone or cannot be read\n");
  EXPECT_EQ(nlohmann::json::parse(finished.out)["bytes"], 9 * kPage);
}

TEST_F(Warm, LoadsFoldersWholeAndNamesWhatItCannot) {
  start(4 * kMiB, {"--prefetch", "none"});
  make_file(kMiB);
  const Sample written = make_file(kMiB);
  make_file(100);
  const UniqueFd writer = open_file(written.path, O_WRONLY);
  usleep(50'000);
  const Finished finished = run_pagecast({"warm", files().path()});
  EXPECT_THAT(finished.out, HasSubstr("of 2 files"));
  EXPECT_THAT(finished.err, HasSubstr("cannot cache 1 file ("));
  EXPECT_EQ(count("/used"), kMiB + kPage);
  EXPECT_THAT(run_pagecast({"warm", files() / "none"}).err, HasSubstr("none: No such file"));
  kill_daemon();
  EXPECT_THAT(run_pagecast({"warm", files().path(), "--into", "cache"}).err, HasSubstr("no daemon"));
}

TEST_F(Warm, FollowsLinksToFilesCountsEachOnceAndSkipsHoles) {
  const Sample outside = make_file(kMiB);
  ASSERT_EQ(
      run({"sh", "-ec",
           "mkdir $0; cd $0; ln -s $1 link; ln $1 name; ln -s .. up; cp $1 sparse; truncate -s 1G sparse",
           files() / "view", outside.path})
          .status,
      0);
  drop_from_kernel_cache(open_file(outside.path, O_RDONLY).get());
  const Finished finished = run_pagecast({"warm", files() / "view"});
  EXPECT_EQ(finished.out, "loaded 2.00 MiB of 2 files into the kernel's cache\n");
  EXPECT_THAT(finished.err, HasSubstr("did not follow 1 link"));
  EXPECT_EQ(cached_pages(outside), outside.pages());
}

TEST_F(Warm, ANameReachesNoOutputWithItsControls) {
  start(16 * kMiB);
  const std::string control = "\xc2\x9b";
  Sample sample{files() / ("x" + control + "2J"), kMiB};
  rewrite(sample);
  const File file(sample.path);
  ASSERT_TRUE(reads_right(file, sample, 0, kPage));
  for (const std::vector<std::string>& command : {std::vector<std::string>{"status"},
                                                  {"status", "--json"},
                                                  {"warm", sample.path + ".gone"},
                                                  {"run", "--", sample.path + ".gone"}}) {
    const Finished finished = run_pagecast(command);
    EXPECT_THAT(finished.out + finished.err, AllOf(HasSubstr("2J"), testing::Not(HasSubstr(control))))
        << command[0];
  }
}

}  // namespace
}  // namespace pagecast::test
