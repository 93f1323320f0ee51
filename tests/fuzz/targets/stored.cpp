// Model, state and profile files. An input is the content of one, which gets its envelope here so that the
// checksum is right.

#include "base/bytes.hpp"
#include "base/files.hpp"
#include "cache/saved_state.hpp"
#include "common/error.hpp"
#include "fuzz/targets/targets.hpp"
#include "policy/engine.hpp"
#include "policy/registry.hpp"
#include "predict/catalog.hpp"
#include "predict/forecaster.hpp"
#include "profile/profile.hpp"
#include "trace/envelope.hpp"

namespace pagecast::fuzz {
namespace {

constexpr Envelope kModelEnvelope{"PCMODEL\n", "model", 1};
constexpr Envelope kStateEnvelope{"PCSTATE\n", "state", 1};

std::string content_of(const Envelope& envelope, const std::string& fixture) {
  return std::string(envelope.open(read_text(PAGECAST_SOURCE_DIR "/tests/data/" + fixture).value(), fixture));
}

/// Whatever loads must also be safe to use.
void use(const ModelFile& file) {
  const ModelOptions options{.file = std::make_shared<ModelFile>(file)};
  const auto model = Catalog(options, 1).learner(file.name);
  for (Symbol step = 0; step < 40; ++step) model->observe(step * 7 % 50, true);
  model->likeliest(4);
  model->imagine(3, 1);
  model->imagine(3, 2);
}

bool accepts_model(std::string_view input) try {
  use(ModelFile::decode(kModelEnvelope.seal(input), "the model"));
  return true;
} catch (const Error&) {
  return false;
}

std::vector<std::string> model_seeds() {
  std::vector<std::string> seeds;
  for (const std::string name : {"markov", "lz", "mlp", "lstm", "ed-lstm"})
    seeds.push_back(content_of(kModelEnvelope, "version1." + name + ".model"));
  return seeds;
}

std::unique_ptr<Evictor> make_evictor() {
  auto evictor = make_policy({}).evictor;
  evictor->resize(16);
  return evictor;
}

bool accepts_state(std::string_view input) try {
  SavedState state = SavedState::decode(kStateEnvelope.seal(input), "the state");
  state.tidy();
  if (state.network) use(*state.network);
  for (const SavedState::Pool& pool : state.pools) {
    ByteReader learned(pool.learned);
    if (!learned.done()) load_evictor(*make_evictor(), learned);
  }
  return true;
} catch (const Error&) {
  return false;
}

std::vector<std::string> state_seeds() {
  const std::string released = content_of(kStateEnvelope, "version1.state");
  SavedState full = SavedState::decode(kStateEnvelope.seal(released), "the state");
  ByteWriter learned;
  save_evictor(*make_evictor(), learned);
  full.pools.at(0).learned = learned.bytes();
  full.network = ModelFile::read(PAGECAST_SOURCE_DIR "/tests/data/version1.markov.model");
  return {released, std::string(kStateEnvelope.open(full.encode(), "the state"))};
}

bool accepts_profile(std::string_view input) try {
  Profile profile = Profile::decode(Profile::kEnvelope.seal(input), "the profile");
  for (Profile::Entry& entry : profile.entries)
    entry.ranges = merge_ranges(entry.ranges, profile.entries[0].ranges, true);
  profile.move_paths("/srv", "/data");
  profile.trim();
  return Profile::decode(profile.encode(), "the profile") == profile;
} catch (const Error&) {
  return false;
}

std::vector<std::string> profile_seeds() { return {content_of(Profile::kEnvelope, "version1.profile")}; }

}  // namespace

const Target kProfile{"profile", accepts_profile, profile_seeds};
const Target kModel{"model", accepts_model, model_seeds};
const Target kState{"state", accepts_state, state_seeds};

}  // namespace pagecast::fuzz
