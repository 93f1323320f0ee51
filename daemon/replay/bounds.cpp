#include <algorithm>
#include <cmath>
#include <numbers>

#include "replay/predictions.hpp"

namespace pagecast {
namespace {

double harmonic(uint32_t k) {
  if (k > 1000) return std::log(k) + std::numbers::egamma + 0.5 / k;
  double sum = 0;
  for (uint32_t i = 1; i <= k; ++i) sum += 1.0 / i;
  return sum;
}

}  // namespace

std::optional<double> proven_bound(const std::string& evictor, uint32_t cache_pages, uint64_t opt_misses,
                                   const PredictionErrors& errors) {
  const double k = cache_pages;
  const double h = harmonic(cache_pages);
  const auto opt = static_cast<double>(opt_misses);
  const auto eta0 = static_cast<double>(errors.eta0.value_or(0));
  const auto eta1 = static_cast<double>(errors.eta1.value_or(0));
  const double e = errors.e.value_or(0);

  // Antoniadis et al., ICML 2023: Theorems 1.2 and 1.3, and the smaller of 1.4 and 1.5.
  if (evictor == "discard-flush") return opt + (k - 1) * eta0 + eta1 + k;
  if (evictor == "mark0") return opt + 2 * h * eta0 + eta1 + k;
  if (evictor == "mark-predict")
    return 2 * opt + h * eta0 + std::min(eta1, 2 * opt * (std::log1p(eta1 / opt) + 1)) + k;
  // Wei, APPROX 2020: Theorem 1.1, and its combination with LRU, which is k-competitive.
  const double blind = std::min(opt + 2 * e, k > 1 ? 2 * opt + 4 * e / (k - 1) : opt);
  if (evictor == "blind-oracle") return blind + k;
  if (evictor == "combined") return 2 * std::min(blind, k * opt) + k;
  // arXiv 2507.16242: 1-consistent, and robust to 2 H_k + 2.
  if (evictor == "guard") return (e == 0 ? opt : (2 * h + 2) * opt) + k;
  return {};
}

}  // namespace pagecast
