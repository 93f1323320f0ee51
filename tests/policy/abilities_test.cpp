// That no wrapper keeps an optional ability from the evictors inside it.
#include "policy/abilities.hpp"

#include <gmock/gmock.h>

#include <functional>

#include "base/bytes.hpp"
#include "base/random.hpp"
#include "base/text.hpp"
#include "cache/background/thread_executor.hpp"
#include "policy/evict/evictors.hpp"
#include "policy/evict/learned.hpp"
#include "policy/evict/queue.hpp"
#include "policy/model_cache.hpp"
#include "policy/policy_names.hpp"
#include "predict/forecaster.hpp"

namespace pagecast::test {
namespace {

std::string saved_by(Engine& engine) {
  ByteWriter out;
  save_evictor(engine.evictor(), out);
  return out.bytes();
}

void load_into(Engine& engine, const std::string& state) {
  ByteReader in(state);
  load_evictor(engine.evictor(), in);
  EXPECT_TRUE(in.done());
}

/// FIFO, with every ability that a driven part may have. It counts the calls.
class ProbeEvictor final : public QueueEvictor,
                           public ability::AccessObserver,
                           public ability::GrowthAware,
                           public ability::Persistent {
 public:
  void on_access(const Access& /*access*/) override { ++accesses; }
  void expect_capacity(uint32_t frames) override { expected = frames; }
  void save(ByteWriter& out) const override { out.put(accesses); }
  void load(ByteReader& in) override { accesses = in.get<uint32_t>(); }
  void preload(const Upcoming& /*upcoming*/) override { ++preloads; }

  uint32_t accesses = 0;
  uint32_t expected = 0;
  uint32_t preloads = 0;
};

TEST(Abilities, ReachAPartThroughEveryWrapper) {
  using Owned = std::unique_ptr<Evictor>;
  PageNames names({}, nullptr);
  BackgroundCounts counts;
  const struct {
    const char* name;
    uint32_t preloads;
    std::function<Owned(Owned)> wrap;
  } wrappers[] = {
      {"none", 1, [](Owned part) { return part; }},
      {"hints", 1, make_hint_follower},
      {"mustache", 1,
       [](Owned part) { return make_mustache(make_next_forecaster(), 4, 1, std::move(part)); }},
      {"background", 1,
       [&](Owned part) { return make_background_evictor(make_lru(), std::move(part), names, counts); }},
      // A shadow cache has frames of its own, so it has no use for the real cache's preloads.
      {"combined", 0, [](Owned part) { return make_combined(std::move(part), make_lru()); }},
      {"combined-random", 0, [](Owned part) { return make_combined_random(make_lru(), std::move(part), 1); }},
      {"nested", 0,
       [](Owned part) { return make_combined(make_lru(), make_hint_follower(std::move(part))); }},
  };
  for (const auto& [name, preloads, wrap] : wrappers) {
    SCOPED_TRACE(name);
    auto owned = std::make_unique<ProbeEvictor>();
    ProbeEvictor& probe = *owned;
    NullBackend backend;
    Engine engine({wrap(std::move(owned))}, backend, 8);
    engine.set_potential(500);
    for (PageId i = 0; i < 100; ++i) engine.access({.page = i % 3 == 0 ? 0 : i});
    engine.preload(Engine::PageGroup{});
    EXPECT_EQ(probe.accesses, 100);
    EXPECT_EQ(probe.expected, 500);
    EXPECT_EQ(probe.preloads, preloads);
    const std::string state = saved_by(engine);
    probe.accesses = 0;
    load_into(engine, state);
    EXPECT_EQ(probe.accesses, 100);
  }
}

/// Starts as a pool of the daemon does: with no frames, but knowing how many it can get.
struct GrowingCache {
  explicit GrowingCache(const std::string& evict)
      : cache({.evict = evict, .prefetch = "none", .models = {.horizon = 4, .futures = 2}}, 0) {
    cache.engine.set_potential(40);
  }

  void fill() {
    Random random(1);
    for (const uint32_t frames : {4, 12, 40}) {
      cache.engine.resize(frames);
      for (int i = 0; i < 200; ++i) cache.access(random.below(60));
    }
  }

  std::string saved() { return saved_by(cache.engine); }

  ModelCache cache;
};

std::string state_learned_by(const std::string& evict) {
  GrowingCache growing(evict);
  growing.fill();
  return growing.saved();
}

TEST(Abilities, EveryEvictorKeepsWhatItLearnedAcrossARestartAloneOrCombined) {
  ASSERT_TRUE(state_learned_by("auto") != GrowingCache("auto").saved());
  for (const std::string& name : example_evictors()) {
    const std::string alone = state_learned_by(name);
    std::vector<std::pair<std::string, std::string>> forms = {{name, alone}};
    if (!name.starts_with("combined")) {
      forms.insert(forms.end(), {{"combined:" + name + "+lru", alone},
                                 {"combined-random:lru+" + name, alone},
                                 {"combined:" + join({name, name}, "+"), alone + alone}});
    }
    for (const auto& [evict, expected] : forms) {
      // The states are too long to print.
      EXPECT_TRUE(state_learned_by(evict) == expected) << evict;
      GrowingCache restarted(evict);
      load_into(restarted.cache.engine, expected);
      restarted.cache.engine.resize(4);
      EXPECT_TRUE(restarted.saved() == expected) << evict;
    }
  }
}

TEST(Abilities, StatesOfFormat1StillLoad) {
  // As docs/formats.md lays it out.
  const auto state_for = [](uint32_t cache_pages) {
    ByteWriter out;
    out.put<uint32_t>(1);
    out.put(cache_pages);
    out.put_list(std::vector<float>(size_t{2} * 4096 * 16, 0.25F));
    return out.bytes();
  };
  const auto after_loading = [](const std::string& evict, const std::string& state) {
    GrowingCache restarted(evict);
    load_into(restarted.cache.engine, state);
    return restarted.saved();
  };
  const std::string trained = state_for(40);
  const std::string untrained = GrowingCache("auto").saved();
  // ReuseWeights.OfVersion1AreAllKept checks each weight of this.
  const std::string migrated = after_loading("auto", trained);
  EXPECT_TRUE(migrated != untrained);
  EXPECT_TRUE(after_loading("combined:auto+lru", trained) == migrated);
  EXPECT_TRUE(after_loading("combined:auto+lru", "") == untrained);
  EXPECT_TRUE(after_loading("combined:auto+auto", trained) == migrated + untrained);
  EXPECT_TRUE(after_loading("combined:auto+auto", state_for(4000) + trained) == untrained + migrated);
}

TEST(Abilities, OfEveryEvictorMatchItsEntryInTheRegistry) {
  for (const std::string& name : example_evictors()) {
    const Policy policy = make_policy({name, "none"});
    const Abilities abilities = Abilities::of(*policy.evictor);
    const bool takes_hints = predictions_required_by(name).any();
    EXPECT_EQ(abilities.hints != nullptr, takes_hints) << name;
    // The others may be named as a fallback or run in the background, where a wrapper drives them.
    EXPECT_EQ(abilities.depend_on_tracked_frames(), takes_hints) << name;
  }
}

}  // namespace
}  // namespace pagecast::test
