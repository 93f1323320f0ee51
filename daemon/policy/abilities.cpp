#include "policy/abilities.hpp"

#include <cassert>

#include "base/bytes.hpp"

namespace pagecast {
namespace {

template <typename Ability>
std::vector<Ability*> list_if_able(Evictor& evictor) {
  auto* able = dynamic_cast<Ability*>(&evictor);
  return std::vector<Ability*>(able == nullptr ? 0 : 1, able);
}

template <typename Ability>
void append_abilities(std::vector<Ability*>& all, const std::vector<Ability*>& more) {
  all.insert(all.end(), more.begin(), more.end());
}

}  // namespace

Abilities Abilities::of(Evictor& evictor) {
  Abilities all{.observers = list_if_able<ability::AccessObserver>(evictor),
                .growth_aware = list_if_able<ability::GrowthAware>(evictor),
                .persistent = list_if_able<ability::Persistent>(evictor),
                .preloader = dynamic_cast<ability::Preloader*>(&evictor),
                .hints = dynamic_cast<ability::HintListener*>(&evictor),
                .appraiser = dynamic_cast<ability::VictimAppraiser*>(&evictor),
                .parked_hits = dynamic_cast<ability::ParkedHitListener*>(&evictor),
                .early = dynamic_cast<ability::EarlyEvictor*>(&evictor)};
  auto* wrapper = dynamic_cast<EvictorWrapper*>(&evictor);
  if (wrapper == nullptr) return all;

  const auto add_from_any_part = [&all](const Abilities& part) {
    append_abilities(all.growth_aware, part.growth_aware);
    append_abilities(all.persistent, part.persistent);
  };
  const EvictorWrapper::Parts parts = wrapper->parts();
  for (Evictor* driven : parts.driven) {
    const Abilities part = of(*driven);
    assert(!part.depend_on_tracked_frames());
    add_from_any_part(part);
    append_abilities(all.observers, part.observers);
    if (all.preloader == nullptr) all.preloader = part.preloader;
  }
  for (Evictor* separate : parts.in_own_engine) add_from_any_part(of(*separate));
  return all;
}

void save_evictor(Evictor& evictor, ByteWriter& out) {
  for (const ability::Persistent* part : Abilities::of(evictor).persistent) part->save(out);
}

void load_evictor(Evictor& evictor, ByteReader& in) {
  for (ability::Persistent* part : Abilities::of(evictor).persistent) {
    if (!in.done()) part->load(in);
  }
}

}  // namespace pagecast
