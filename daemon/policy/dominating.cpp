// The distribution is the best strategy in a symmetric game: each side names a page, and the later
// page wins. Few pages are ever worth naming, so the game is solved among some, and the page that
// best beats that solution is added until none does.

#include "policy/dominating.hpp"

#include <algorithm>
#include <cassert>
#include <numeric>
#include <utility>

namespace pagecast {
namespace {

constexpr double kTolerance = 1e-7;

/// The simplex method on: maximise the sum of y, where (1 + `payoff`) y <= 1 and y >= 0. In a fair game
/// that sum is 1, and y is a best strategy.
template <typename Payoff>
std::vector<double> solve_fair_game(size_t size, const Payoff& payoff) {
  constexpr double kZero = 1e-11;
  const size_t width = size + 1;
  std::vector<double> table(width * width, 1);
  const auto at = [&](size_t row, size_t column) -> double& { return table[row * width + column]; };
  // Variables below `size` are y, and the rest are slack.
  std::vector<size_t> of_column(size);
  std::vector<size_t> of_row(size);
  for (size_t i = 0; i < size; ++i) {
    for (size_t j = 0; j < size; ++j) at(i, j) += payoff(i, j);
    at(size, i) = -1;
    of_column[i] = i;
    of_row[i] = size + i;
  }
  for (size_t pivots = 0;; ++pivots) {
    // The steepest column is quick, but could cycle. The lowest variable (Bland's rule) cannot.
    const bool careful = pivots > 8 * size;
    size_t column = size;
    for (size_t j = 0; j < size; ++j) {
      if (at(size, j) >= -kZero) continue;
      if (column == size || (careful ? of_column[j] < of_column[column] : at(size, j) < at(size, column)))
        column = j;
    }
    if (column == size || pivots > 64 * size * size) break;
    size_t row = size;
    const auto limit = [&](size_t i) { return std::pair(at(i, size) / at(i, column), of_row[i]); };
    for (size_t i = 0; i < size; ++i) {
      if (at(i, column) > kZero && (row == size || limit(i) < limit(row))) row = i;
    }
    if (row == size) break;
    const double scale = 1 / std::exchange(at(row, column), 1);
    for (size_t j = 0; j < width; ++j) at(row, j) *= scale;
    for (size_t i = 0; i < width; ++i) {
      if (i == row) continue;
      const double factor = std::exchange(at(i, column), 0);
      for (size_t j = 0; j < width; ++j) at(i, j) -= factor * at(row, j);
    }
    std::swap(of_row[row], of_column[column]);
  }
  std::vector<double> strategy(size);
  for (size_t i = 0; i < size; ++i) {
    if (of_row[i] < size) strategy[of_row[i]] = std::max(at(i, size), 0.0);
  }
  return strategy;
}

}  // namespace

std::vector<double> dominating_distribution(const Precedence& order, Towards goal) {
  assert(order.size() > 0);
  const double sign = goal == Towards::latest ? 0.5 : -0.5;
  const auto edge = [&](size_t page, size_t over) {
    return sign * (double{order.before(over, page)} - order.before(page, over));
  };
  const size_t size = order.size();
  std::vector<size_t> named;
  std::vector<double> chances(size, 1 / static_cast<double>(size));
  while (true) {
    std::vector<double> edges(size);
    for (size_t over = 0; over < size; ++over) {
      for (size_t page = 0; chances[over] > 0 && page < size; ++page)
        edges[page] += chances[over] * edge(page, over);
    }
    for (const size_t page : named) edges[page] = 0;
    const auto best = std::ranges::max_element(edges);
    if (*best <= kTolerance && !named.empty()) return chances;
    named.push_back(best - edges.begin());
    const std::vector<double> strategy =
        solve_fair_game(named.size(), [&](size_t i, size_t j) { return edge(named[i], named[j]); });
    std::ranges::fill(chances, 0);
    for (size_t i = 0; i < named.size(); ++i) chances[named[i]] = strategy[i];
  }
}

size_t draw_index(const std::vector<double>& chances, Random& random) {
  assert(!chances.empty());
  double left = random.fraction() * std::accumulate(chances.begin(), chances.end(), 0.0);
  for (size_t i = 0; i < chances.size(); ++i) {
    left -= chances[i];
    if (left < 0) return i;
  }
  return std::ranges::max_element(chances) - chances.begin();
}

}  // namespace pagecast
