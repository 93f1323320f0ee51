#pragma once

#include <memory>

#include "policy/prefetcher.hpp"
#include "predict/model.hpp"

/// Each prefetcher is described at the head of its own file.
namespace pagecast {

std::unique_ptr<Prefetcher> make_next_prefetcher();
std::unique_ptr<Prefetcher> make_hint_prefetcher();
std::unique_ptr<Prefetcher> make_forecast_prefetcher(std::unique_ptr<Model> model);

}  // namespace pagecast
