#pragma once

#include <memory>

#include "policy/prefetcher.hpp"
#include "predict/model.hpp"

/// Each prefetcher is described at the head of its own file.
namespace pagecast {

std::unique_ptr<Prefetcher> make_next_prefetcher();
std::unique_ptr<Prefetcher> make_hint_prefetcher();
/// `kinds` has a bit for each StreamKind to follow.
std::unique_ptr<Prefetcher> make_stream_prefetcher(uint32_t kinds = UINT32_MAX);
std::unique_ptr<Prefetcher> make_forecast_prefetcher(std::unique_ptr<Model> model);

}  // namespace pagecast
