#include "predict/ffm.hpp"

#include <algorithm>
#include <array>
#include <cassert>

#include "base/random.hpp"

#include "predict/math/vectors.hpp"

namespace pagecast {
namespace {

constexpr float kRate = 0.2F;
constexpr float kDecay = 2e-5F;
constexpr float kFirstWeight = 0.1F;
constexpr size_t kFirstHistoryField = 2;

}  // namespace

Ffm::Ffm(uint32_t features, uint32_t history, uint64_t seed)
    : fields_(history + kFirstHistoryField), weights_(features * fields_), squares_(weights_.size(), 1.F) {
  Random random(seed);
  for (Vector16& row : weights_) {
    for (int i = 0; i < kVectorWidth; ++i)
      row[i] = kFirstWeight * static_cast<float>(2 * random.fraction() - 1);
  }
}

inline void Ffm::score(const Question& question, Square& chances) const {
  const auto& [history, pages] = question;
  assert(history.size() + kFirstHistoryField == fields_ && pages.size() <= OrderModel::kMostPages);
  Vector16 common{};
  for (size_t i = 0; i < history.size(); ++i) {
    for (size_t j = 0; j < i; ++j)
      common += weight(history[i], j + kFirstHistoryField) * weight(history[j], i + kFirstHistoryField);
  }
  // What each page adds as a, what it adds as b, and the rows of the pages as b, turned sideways.
  std::array<float, OrderModel::kMostPages> as_first;
  std::array<Vector16, kBlocks> as_second{};
  std::array<std::array<Vector16, kVectorWidth>, kBlocks> columns{};
  for (size_t page = 0; page < pages.size(); ++page) {
    Vector16 first = common;
    Vector16 second{};
    for (size_t i = 0; i < history.size(); ++i) {
      const Vector16& own = weight(pages[page], i + kFirstHistoryField);
      first += own * weight(history[i], 0);
      second += own * weight(history[i], 1);
    }
    as_first[page] = simd::sum(first);
    as_second[page / kVectorWidth][page % kVectorWidth] = simd::sum(second);
    for (int k = 0; k < kVectorWidth; ++k)
      columns[page / kVectorWidth][k][page % kVectorWidth] = weight(pages[page], 0)[k];
  }
  for (size_t a = 0; a < pages.size(); ++a) {
    const Vector16& own = weight(pages[a], 1);
    for (size_t block = 0; block * kVectorWidth < pages.size(); ++block) {
      Vector16 sum = as_second[block] + as_first[a];
#pragma GCC unroll 16
      for (int k = 0; k < kVectorWidth; ++k) sum += own[k] * columns[block][k];
      chances[a][block] = simd::logistic(sum);
    }
  }
}

Precedence Ffm::order(const Question& question) const {
  Square chances;
  vectorised([&] { score(question, chances); });
  const auto chance = [&](size_t a, size_t b) { return chances[a][b / kVectorWidth][b % kVectorWidth]; };
  Precedence order(question.pages.size());
  for (size_t a = 0; a < order.size(); ++a) {
    for (size_t b = 0; b < a; ++b) order.set(a, b, (chance(a, b) + 1 - chance(b, a)) / 2);
  }
  return order;
}

void Ffm::differentiate(const Question& question, std::span<const uint64_t> times,
                        std::vector<Slope>& slopes) const {
  assert(times.size() == question.pages.size());
  const std::vector<uint32_t>& history = question.history;
  const std::vector<uint32_t>& pages = question.pages;
  slopes.resize((pages.size() + history.size()) * fields_ - history.size());
  std::vector<uint64_t> in_order(times.begin(), times.end());
  std::ranges::sort(in_order);
  vectorised([&] {
    Square errors;
    score(question, errors);
    // Ranks are exact as floats, where times may not be.
    std::array<Vector16, kBlocks> ranks{};
    std::array<Vector16, kBlocks> shares{};
    for (size_t a = 0; a < pages.size(); ++a) {
      const auto earlier = std::ranges::lower_bound(in_order, times[a]) - in_order.begin();
      ranks[a / kVectorWidth][a % kVectorWidth] = static_cast<float>(earlier);
      shares[a / kVectorWidth][a % kVectorWidth] = 1 / static_cast<float>(pages.size());
    }
    std::array<float, OrderModel::kMostPages> as_first;
    std::array<Vector16, kBlocks> as_second{};
    float total = 0;
    for (size_t a = 0; a < pages.size(); ++a) {
      const float rank = ranks[a / kVectorWidth][a % kVectorWidth];
      Vector16 sum{};
      for (size_t block = 0; block * kVectorWidth < pages.size(); ++block) {
        const Vector16 truth = simd::min(simd::max(ranks[block] - rank + 0.5F, Vector16{}), 1);
        Vector16& error = errors[a][block];
        error = (error - truth) * shares[block];
        if (block == a / kVectorWidth) error[a % kVectorWidth] = 0;
        sum += error;
        as_second[block] += error;
      }
      total += as_first[a] = simd::sum(sum);
    }

    // What each page's rows for fields 0 and 1 are pulled by. Several sums at once hide the latency of each.
    constexpr size_t kAtOnce = 2;
    const auto error_of = [&](size_t a, size_t b) { return errors[a][b / kVectorWidth][b % kVectorWidth]; };
    std::array<std::array<Vector16, 2>, OrderModel::kMostPages> pulls;
    for (size_t a = pages.size(); a % kAtOnce != 0; ++a) errors[a] = {};
    for (size_t page = 0; page < pages.size(); page += kAtOnce) {
      std::array<std::array<Vector16, 2>, kAtOnce> sums{};
      for (size_t other = 0; other < pages.size(); ++other) {
#pragma GCC unroll 2
        for (size_t i = 0; i < kAtOnce; ++i) {
          sums[i][0] += error_of(other, page + i) * weight(pages[other], 1);
          sums[i][1] += error_of(page + i, other) * weight(pages[other], 0);
        }
      }
#pragma GCC unroll 2
      for (size_t i = 0; i < kAtOnce; ++i) pulls[page + i] = sums[i];
    }

    Slope* slope = slopes.data();
    const auto second_of = [&](size_t page) { return as_second[page / kVectorWidth][page % kVectorWidth]; };
    for (size_t page = 0; page < pages.size(); ++page) {
      for (size_t field = 0; field < kFirstHistoryField; ++field)
        *slope++ = {pulls[page][field], row_of(pages[page], field)};
      for (size_t i = 0; i < history.size(); ++i) {
        *slope++ = {as_first[page] * weight(history[i], 0) + second_of(page) * weight(history[i], 1),
                    row_of(pages[page], i + kFirstHistoryField)};
      }
    }
    for (size_t i = 0; i < history.size(); ++i) {
      Vector16 first{};
      Vector16 second{};
      for (size_t page = 0; page < pages.size(); ++page) {
        first += as_first[page] * weight(pages[page], i + kFirstHistoryField);
        second += second_of(page) * weight(pages[page], i + kFirstHistoryField);
      }
      *slope++ = {first, row_of(history[i], 0)};
      *slope++ = {second, row_of(history[i], 1)};
      for (size_t j = 0; j < history.size(); ++j) {
        if (j == i) continue;
        *slope++ = {total * weight(history[j], i + kFirstHistoryField),
                    row_of(history[i], j + kFirstHistoryField)};
      }
    }
  });
}

void Ffm::train(const Question& question, std::span<const uint64_t> times) {
  differentiate(question, times, slopes_);
  vectorised([&] {
    for (const Slope& slope : slopes_) {
      Vector16& weights = weights_[slope.row];
      const Vector16 gradient = slope.by + kDecay * weights;
      weights -= kRate * gradient / simd::sqrt(squares_[slope.row] += gradient * gradient);
    }
  });
}

}  // namespace pagecast
