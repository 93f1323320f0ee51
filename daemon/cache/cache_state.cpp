// Saving a cache's state, and starting a new cache from it.

#include <spdlog/spdlog.h>

#include "base/bytes.hpp"
#include "cache/background/thread_executor.hpp"
#include "cache/cache.hpp"
#include "cache/pool/refill.hpp"

namespace pagecast {

SavedState Cache::save() {
  collect_counts();
  SavedState state{.page_shift = options_.page_shift, .network = trainer_.latest()};
  if (state.network) state.network->page_shift = options_.page_shift;
  if (!state.network && adopted_network_) state.network = *options_.policy.models.file;
  const Domain own = own_domain();
  for (const auto& [domain, entry] : pools_) {
    // A later container may be given the same namespace numbers, and must not inherit this pool.
    if (domain.isolation_id != 0 || !entry.view_descriptors.empty()) continue;
    ByteWriter learned;
    save_evictor(entry.pool->engine().evictor(), learned);
    state.pools.push_back({domain, domain.view == own.view ? 0 : domain.view[kMountNamespace].inode,
                           learned.bytes(), list_files(*entry.pool)});
  }
  return state;
}

void Cache::adopt_network(const SavedState& state) {
  if (!state.network || options_.policy.models.file) return;
  CacheOptions with = options_;
  with.policy.models.file = std::make_shared<ModelFile>(*state.network);
  try {
    with.check();
  } catch (const Error&) {
    return;  // The saved network does not fit the policy that is now configured.
  }
  options_ = with;
  adopted_network_ = true;
}

void Cache::restore(SavedState state) {
  for (SavedState::Pool& saved : state.pools) {
    Peer peer{saved.domain};
    peer.domain.view = own_domain().view;
    if (peer.domain.view.empty()) return;
    if (saved.mount_namespace != 0) peer.domain.view[kMountNamespace].inode = saved.mount_namespace;
    if (!is_lasting(peer.domain.view)) continue;
    DomainPool& entry = pool_for(peer);
    try {
      ByteReader learned(saved.learned);
      load_evictor(entry.pool->engine().evictor(), learned);
    } catch (const Error& error) {
      spdlog::warn("the evictor's saved model is damaged: {}", error.what());
    }
    entry.refill = std::make_unique<Refill>(*entry.pool, std::move(saved.files), state.page_shift);
  }
}

}  // namespace pagecast
