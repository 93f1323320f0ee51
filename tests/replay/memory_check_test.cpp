#include "base/units.hpp"
#include "common/error.hpp"
#include "replay/simulating.hpp"

namespace pagecast::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::ThrowsMessage;

/// Goes round a thousand pages, for 1,024,000 requests.
class LongLoop final : public TraceReader {
 public:
  static constexpr size_t kBatches = 1000;

  explicit LongLoop(bool tells_progress) : tells_progress_(tells_progress) {}

  bool read(std::vector<Request>& batch) override {
    batch.clear();
    if (batches_ == kBatches) return false;
    for (PageId i = 0; i < kBatch; ++i) batch.push_back({.offset = i % 1000, .length = 1, .by_page = true});
    ++batches_;
    return true;
  }
  const TraceInfo& info() const override { return info_; }
  double progress() const override { return tells_progress_ ? ratio(batches_, kBatches) : 0; }
  size_t batches() const { return batches_; }

 private:
  bool tells_progress_;
  size_t batches_ = 0;
  TraceInfo info_;
};

TEST(MemoryCheck, SaysWhatTheWholeTraceNeedsWhetherOrNotItsLengthIsKnown) {
  for (const bool tells_progress : {true, false}) {
    LongLoop trace(tells_progress);
    const auto replay = [&] { simulate(trace, {.sizes = {{10}}, .evict = {"opt"}, .memory = 8 * kMiB}); };
    // 24 bytes an access are 23.4 MiB, and each core's run takes one more.
    EXPECT_THAT(replay,
                ThrowsMessage<Error>(AllOf(testing::ContainsRegex("needs about 2[45]\\.. MiB"),
                                           HasSubstr("8.00 MiB is free"), HasSubstr("To stream it"))));
    EXPECT_EQ(trace.batches() < LongLoop::kBatches / 2, tells_progress);
  }
}

TEST(MemoryCheck, LetsTheSameTraceBeStreamed) {
  LongLoop trace(true);
  EXPECT_EQ(simulate(trace, {.sizes = {{1000}}, .evict = {"lru"}, .memory = 8 * kMiB}).runs[0].counts.misses,
            1000);
}

TEST(MemoryCheck, RefusesCachesThatDoNotFitBeforeItReads) {
  LongLoop trace(true);
  const auto replay = [&] {
    simulate(trace, {.sizes = {{1'000'000}}, .evict = {"lru"}, .memory = 8 * kMiB});
  };
  EXPECT_THAT(replay, ThrowsMessage<Error>(HasSubstr("fewer or smaller caches")));
  EXPECT_EQ(trace.batches(), 0);
}

}  // namespace
}  // namespace pagecast::test
