#include <sys/mman.h>

#include "base/text.hpp"
#include "common/mapping.hpp"
#include "support/rig.hpp"

namespace pagecast::test {
namespace {

using testing::AnyOf;
using testing::ContainsRegex;
using testing::HasSubstr;

constexpr const char* kLibrary = PAGECAST_BUILD_DIR "/libpagecast.so";

/// The errno of a call that must fail.
template <typename Result>
int error_of(Result result) {
  if constexpr (std::is_pointer_v<Result>) {
    return result == nullptr ? errno : 0;
  } else {
    return result == -1 ? errno : 0;
  }
}

using Library = Rig;

TEST_F(Library, WorksInFullWithNoDaemon) {
  const Sample sample = make_file(kMiB + 1);
  const File file(sample.path);
  const auto order = shuffled(sample.pages() + 1);
  file.hint_sequence(order);
  file.will_need(0, 0);
  EXPECT_TRUE(reads_right(file, sample, order));
  EXPECT_TRUE(reads_right(file, sample, 5, 10'000, 7, PAGECAST_DISCARD));
  std::array<std::byte, 100> bytes{};
  std::array batch = {pagecast_read{file.get(), bytes.data(), bytes.size(), 3}};
  read_batch(batch);
  EXPECT_TRUE(Content(sample.seed).matches(bytes, 3));
  file.done_with(0, 0);
  cancel_sequence();
  EXPECT_EQ(file.stats().kernel_reads, order.size() + 2);
  EXPECT_EQ(file.stats().kernel_bytes, sample.size + 10'100);
  EXPECT_EQ(file.stats().cache_bytes, 0);
}

TEST_F(Library, TurnsASequenceIntoAdviceToTheKernelWithNoDaemon) {
  const Sample sample = make_file(16 * kMiB);
  const Mapping mapping(open_file(sample.path, O_RDONLY).get(), Mapping::Mode::read_only);
  const auto in_kernel = [&](const Range& range) {
    unsigned char resident = 0;
    return mincore(mapping.data() + range.offset, kPage, &resident) == 0 && resident != 0;
  };
  const File file(sample.path);
  const auto order = shuffled(sample.pages());
  file.hint_sequence(order);
  ASSERT_TRUE(reads_right(file, sample, std::span(order).first(100)));
  EXPECT_TRUE(eventually([&] { return std::ranges::all_of(std::span(order).subspan(100, 50), in_kernel); }));
  EXPECT_LT(std::ranges::count_if(order, in_kernel), order.size() / 2) << "it should be paced";
}

TEST_F(Library, FindsADaemonThatStartsLater) {
  const Sample sample = make_file(kPage);
  const File file(sample.path);
  ASSERT_TRUE(reads_right(file, sample, 0, kPage));
  start(kMiB);
  EXPECT_TRUE(eventually([&] { return reads_right(file, sample, 0, kPage) && file.stats().hits > 0; }));
}

TEST_F(Library, KeepsItsOwnCopyOfADescriptor) {
  start(kMiB);
  const Sample sample = make_file(kPage);
  const File file = File::from_descriptor(open_file(sample.path, O_RDONLY).get());
  const UniqueFd reuses_the_number = open_file("/dev/zero", O_RDONLY);
  EXPECT_TRUE(reads_right(file, sample, 0, kPage));
  EXPECT_EQ(file.stats().misses, 1);
  kill_daemon();
  EXPECT_TRUE(reads_right(file, sample, 0, kPage));
}

TEST_F(Library, FailsAsTheKernelDoes) {
  start(kMiB);
  const Sample sample = make_file(kPage);
  const File file(sample.path);
  char byte = 0;
  EXPECT_EQ(error_of(pagecast_open((files() / "absent").c_str(), O_RDONLY)), ENOENT);
  EXPECT_EQ(error_of(pagecast_open_fd(-1)), EBADF);
  EXPECT_EQ(error_of(pagecast_pread(file.get(), &byte, 1, -1)), EINVAL);
  EXPECT_EQ(error_of(pagecast_pread(file.get(), &byte, 1, INT64_MAX)), EINVAL);
  EXPECT_EQ(error_of(pagecast_pread(file.get(), nullptr, 1, 0)), EFAULT);
  EXPECT_EQ(error_of(pagecast_preadv(file.get(), nullptr, -1, 0)), EINVAL);
  EXPECT_EQ(error_of(pagecast_pread(File(files().path()).get(), &byte, 1, 0)), EISDIR);
  EXPECT_EQ(error_of(pagecast_pread(File::from_descriptor(open_file(sample.path, O_WRONLY).get()).get(),
                                    &byte, 1, 0)),
            EBADF);
}

TEST_F(Library, RefusesBadArgumentsAndLosesNothing) {
  const Sample sample = make_file(kPage);
  const File file(sample.path);
  char byte = 0;
  const Range too_far{1, UINT64_MAX};
  for (const int flags : {O_WRONLY, O_RDWR | O_TRUNC, O_RDONLY | O_CREAT, O_PATH}) {
    EXPECT_EQ(error_of(pagecast_open(sample.path.c_str(), flags)), EINVAL);
  }
  EXPECT_EQ(error_of(pagecast_pread(nullptr, &byte, 1, 0)), EBADF);
  EXPECT_EQ(error_of(pagecast_pread_hinted(file.get(), &byte, 1, 0, 0, 1024)), EINVAL);
  EXPECT_EQ(error_of(pagecast_hint_sequence(file.get(), nullptr, 1)), EINVAL);
  EXPECT_EQ(error_of(pagecast_hint_sequence(file.get(), &too_far, 1)), EINVAL);
  EXPECT_EQ(error_of(pagecast_hint_will_need(nullptr, 0, 0)), EBADF);
  EXPECT_EQ(error_of(pagecast_close(nullptr)), EBADF);
  EXPECT_TRUE(reads_right(file, sample, 0, kPage));
}

TEST_F(Library, FillsStatisticsOfOtherSizes) {
  std::array<uint64_t, 8> words{};
  words.fill(7);
  const File file(make_file(1).path);
  ASSERT_EQ(pagecast_get_stats(file.get(), reinterpret_cast<Stats*>(words.data()), 16), 0);
  EXPECT_THAT(words, testing::ElementsAre(0, 0, 7, 7, 7, 7, 7, 7));
  ASSERT_EQ(pagecast_get_stats(file.get(), reinterpret_cast<Stats*>(words.data()), sizeof words), 0);
  EXPECT_THAT(words, testing::Each(0));
}

TEST(SharedLibrary, ExportsJustTheHeadersFunctionsWithAVersion) {
  const std::string header = read_text(PAGECAST_SOURCE_DIR "/include/pagecast/pagecast.h").value_or("");
  const auto symbols =
      split(trim(run({"nm", "-D", "--defined-only", "--format=just-symbols", kLibrary}).out), '\n');
  for (const std::string& symbol : symbols) {
    if (symbol.starts_with("PAGECAST_")) continue;
    EXPECT_THAT(symbol, HasSubstr("@@PAGECAST_"));
    EXPECT_THAT(header, HasSubstr(symbol.substr(0, symbol.find('@')) + '('));
  }
  const auto declares = [](const std::string& line) { return line.starts_with("PAGECAST_API "); };
  EXPECT_EQ(std::ranges::count_if(symbols,
                                  [](const std::string& symbol) { return symbol.starts_with("pagecast_"); }),
            std::ranges::count_if(split(header, '\n'), declares));
}

TEST(SharedLibrary, NeedsOnlyTheRuntimes) {
  const std::string dynamic = run({"readelf", "-d", kLibrary}).out;
  ASSERT_THAT(dynamic, HasSubstr("libpagecast.so.1"));
  for (const std::string& line : split(dynamic, '\n')) {
    if (line.find("(NEEDED)") == std::string::npos) continue;
    EXPECT_THAT(line, AnyOf(ContainsRegex(R"(\[lib(c|m|gcc_s|stdc\+\+|asan|ubsan)\.so)"), HasSubstr("[ld-")));
  }
}

TEST_F(Library, TheExampleGivesTheKernelsChecksumFromTheCache) {
  start(2 * kMiB);
  const Sample sample = make_file(8 * kMiB);
  const Finished through_cache = run({PAGECAST_BUILD_DIR "/epoch", sample.path});
  EXPECT_EQ(through_cache.status, 0);
  EXPECT_THAT(through_cache.out, HasSubstr("2048 records"));
  EXPECT_EQ(through_cache.out, run({PAGECAST_BUILD_DIR "/epoch", sample.path, "kernel"}).out);
  EXPECT_EQ(count("/hits") + count("/misses"), 2048);
}

}  // namespace
}  // namespace pagecast::test
