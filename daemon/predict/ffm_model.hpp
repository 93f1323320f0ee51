#pragma once

#include "predict/order_model.hpp"

namespace pagecast {

/// An FFM that trains itself on the questions that it was asked, once their answers are known.
/// With `deltas`, it sees each page as its distance from the latest access.
std::unique_ptr<OrderModel> make_ffm_model(uint32_t history, bool deltas, uint64_t seed);

}  // namespace pagecast
