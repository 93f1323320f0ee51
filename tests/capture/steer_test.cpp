#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "capture/watching.hpp"

namespace pagecast::test {
namespace {

constexpr const char* kReader = PAGECAST_BUILD_DIR "/static_reader";

class Steer : public Watching {
 protected:
  /// Of a static program, which no shim could reach. The scout would hide the misses that are counted.
  nlohmann::json steer(const char* pattern, uint64_t size, uint64_t memory) {
    const Sample sample = make_file(size);
    drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
    const Finished finished = run_pagecast({"attach", "--steer", "--json", "--no-fill", "*", "--no-scan", "*",
                                            "--", kReader, sample.path, pattern, std::to_string(memory)});
    EXPECT_EQ(finished.status, 0) << finished.err;
    return nlohmann::json::parse(split(trim(finished.out), '\n').back()).at("steering");
  }
};

TEST_F(Steer, FetchesAheadOfStridesAndBackwardReads) {
  for (const char* pattern : {"stride", "backwards"}) {
    const nlohmann::json counts = steer(pattern, 128 * kMiB, 0);
    EXPECT_GT(counts["used"], counts["accesses"].get<uint64_t>() / 2) << pattern;
    // The gaps of a stride may be read through.
    if (pattern == std::string("backwards")) {
      EXPECT_GT(counts["used"], counts["fetched"].get<uint64_t>() * 3 / 4);
    }
    EXPECT_GT(counts["device_bytes"], counts["used"].get<uint64_t>() * kPage / 2) << pattern;
  }
}

TEST_F(Steer, LeavesRandomAndSequentialReadsAlone) {
  for (const char* pattern : {"uniform", "sequential"}) {
    const nlohmann::json counts = steer(pattern, 256 * kMiB, 0);
    EXPECT_GT(counts["accesses"], 10'000) << pattern;
    EXPECT_LT(counts["fetched"], counts["accesses"].get<uint64_t>() / 50) << pattern;
  }
}

TEST_F(Steer, RestsWhileNothingMissesAndWakesWhenSomethingDoes) {
  const Sample hot = make_file(4 * kMiB);
  const Sample cold = make_file(64 * kMiB);
  drop_from_kernel_cache(open_file(cold.path, O_RDONLY).get());
  // A miss on one of the reader's libraries would wake the probes too.
  run({kReader, hot.path, "hot", "4000000"});
  const Mapping kept = keep_in_kernel_cache(hot);
  const Finished finished = run_pagecast({"attach", "--steer", "--json", "--", "sh", "-c",
                                          "cat $0 $1 >/dev/null; sleep 1; $0 $1 hot 4000000; $0 $2 stride 0",
                                          kReader, hot.path, cold.path});
  const auto counts = nlohmann::json::parse(split(trim(finished.out), '\n').back()).at("steering");
  EXPECT_GT(counts["resting_seconds"], 0);
  // The hot reads alone are over 58,000.
  EXPECT_LT(counts["accesses"], 30'000);
  EXPECT_GT(counts["used"], 2000);
}

}  // namespace
}  // namespace pagecast::test
