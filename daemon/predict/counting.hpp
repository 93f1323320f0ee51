#pragma once

#include "predict/forecaster.hpp"

/// Forecasters that count what followed each context. With `frozen`, only `learn` changes the counts.
namespace pagecast {

inline constexpr uint32_t kHighestMarkovOrder = 16;

/// The context is the last `order` symbols; order 0 is the model PROP. Requires an order of at most
/// kHighestMarkovOrder.
std::unique_ptr<Learner> make_markov(uint32_t order, uint64_t seed, bool frozen);
/// The context is the current phrase of a Lempel-Ziv parse (Vitter and Krishnan, 1996).
std::unique_ptr<Learner> make_lz(uint64_t seed, bool frozen);

}  // namespace pagecast
