#pragma once

#include <memory>

#include "policy/evictor.hpp"

/// Evictors that consult a model. Each is described at the head of its own file.
namespace pagecast {

class Forecaster;
class OrderModel;
class Outlook;

std::unique_ptr<Evictor> make_lp_evictor(std::unique_ptr<Forecaster> model, uint64_t seed);
std::unique_ptr<Evictor> make_met_evictor(std::unique_ptr<Outlook> model, uint64_t seed);
std::unique_ptr<Evictor> make_dom_evictor(std::unique_ptr<OrderModel> model, uint64_t seed);

/// Draws `futures` forecasts of `horizon` accesses. With a null model, the forecast is read from the true
/// next uses in the accesses' hints. `fallback` is a driven part (see EvictorWrapper).
std::unique_ptr<Evictor> make_mustache(std::unique_ptr<Forecaster> model, uint32_t horizon, uint32_t futures,
                                       std::unique_ptr<Evictor> fallback);

}  // namespace pagecast
