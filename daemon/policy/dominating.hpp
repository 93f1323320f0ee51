#pragma once

#include <vector>

#include "base/random.hpp"
#include "predict/order_model.hpp"

namespace pagecast {

enum class Towards { latest, soonest };

/// Chances for the pages, such that a page drawn by them comes later (or sooner) than any given page
/// with a chance of at least a half (Lund, Phillips and Reingold, 1999). Requires at least one page.
std::vector<double> dominating_distribution(const Precedence& order, Towards goal);

/// Draws an index with a chance in proportion to its entry. Requires at least one entry.
size_t draw_index(const std::vector<double>& chances, Random& random);

}  // namespace pagecast
