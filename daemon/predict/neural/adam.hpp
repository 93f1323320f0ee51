#pragma once

#include "predict/forecaster.hpp"
#include "predict/neural/network.hpp"

namespace pagecast {

/// Trains the network with Adam (Kingma and Ba, 2015) on examples drawn at random from `tokens`. The result
/// does not depend on the number of cores. Returns false if `lesson.go_on` stopped it. Requires enough tokens
/// for one example.
bool train_with_adam(Network& network, std::span<const Token> tokens, const Lesson& lesson, uint64_t seed);

}  // namespace pagecast
