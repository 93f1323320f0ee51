#pragma once

#include "predict/forecaster.hpp"
#include "predict/neural/network.hpp"

namespace pagecast {

/// Trains on examples drawn at random from `tokens`, which must hold at least one, with Adam (Kingma and
/// Ba, 2015). The result does not depend on the number of cores. False if the lesson was abandoned.
bool train_with_adam(Network& network, std::span<const Token> tokens, const Lesson& lesson, uint64_t seed);

}  // namespace pagecast
