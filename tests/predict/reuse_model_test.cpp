#include "predict/reuse/reuse_model.hpp"

#include <gtest/gtest.h>

#include "base/bytes.hpp"
#include "base/random.hpp"

namespace pagecast::test {
namespace {

std::string saved_weights(const ReuseModel& model) {
  ByteWriter out;
  model.save(out);
  return out.bytes();
}

ReuseModel loaded_from(const std::string& bytes, uint32_t cache_pages) {
  ReuseModel model;
  model.fit(cache_pages);
  ByteReader in(bytes);
  model.load(in);
  return model;
}

TEST(ReuseWeights, SurviveSavingAndLoading) {
  ReuseModel model;
  model.fit(100);
  const std::string untrained = saved_weights(model);
  Random random(1);
  for (int i = 0; i < 5000; ++i) model.observe({.page = random.below(500)});
  const std::string trained = saved_weights(model);
  EXPECT_TRUE(trained != untrained);
  EXPECT_TRUE(saved_weights(loaded_from(trained, 100)) == trained);
}

TEST(ReuseWeights, OfVersion1AreAllKept) {
  constexpr size_t kValuesInVersion1 = size_t{4096} * 16 * 2;
  std::vector<float> old(kValuesInVersion1);
  for (size_t i = 0; i < old.size(); ++i) old[i] = static_cast<float>(i + 1) / 1024;
  ByteWriter released;
  released.put<uint32_t>(1);
  released.put<uint32_t>(100);
  released.put_list(old);

  const std::string migrated = saved_weights(loaded_from(released.bytes(), 100));
  ByteReader in(migrated);
  EXPECT_EQ(in.get<uint32_t>(), 2);
  EXPECT_EQ(in.get<uint32_t>(), 100);
  // The neighbourhoods' new table starts as a copy of the one that they shared. Newer features start afresh.
  std::vector<float> expected = old;
  expected.insert(expected.end(), old.begin(), old.end());
  expected.resize(kFeatureRows * 16 * 2);
  for (size_t i = 0; i < 16; ++i) expected[2 * (size_t{kLongScanRow} * 16 + i)] = -4;
  EXPECT_TRUE(in.get_list<float>() == expected);
}

}  // namespace
}  // namespace pagecast::test
