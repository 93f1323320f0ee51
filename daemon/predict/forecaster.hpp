#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "common/page.hpp"

namespace pagecast {

class ByteReader;
class ByteWriter;

/// A page, or the difference between two.
using Symbol = uint64_t;

struct Guess {
  Symbol symbol = 0;
  float chance = 0;
};

/// How to learn from a whole sequence.
struct Lesson {
  uint32_t epochs = 4;
  bool all_cores = false;
  /// Called between steps with the share that is done and the recent loss. False abandons the lesson.
  std::function<bool(double done, double loss)> go_on = [](double, double) { return true; };
};

/// Gives the chances of what comes next in a sequence. Single-threaded, with bounded memory.
class Forecaster {
 public:
  virtual ~Forecaster() = default;

  /// `hit` is how the cache fared, which tells a model that it has gone stale.
  virtual void observe(Symbol symbol, bool hit) = 0;

  /// Up to `count` next symbols, likeliest first.
  virtual std::vector<Guess> likeliest(size_t count) = 0;
  /// The chance of each of `symbols` coming next.
  virtual std::vector<float> chances(std::span<const Symbol> symbols) = 0;
  /// `count` futures of `horizon` symbols, one after another; or nothing, if it has no idea. A single
  /// future takes the likeliest symbol at each step, and several are drawn at random.
  virtual std::vector<Symbol> imagine(uint32_t horizon, uint32_t count) = 0;
};

/// A forecaster that can learn ahead of time.
class Learner : public Forecaster {
 public:
  virtual void learn(std::span<const Symbol> sequence, const Lesson& lesson) = 0;
  virtual void save(ByteWriter& out) const = 0;
  /// Into one that has seen nothing. Throws Error.
  virtual void load(ByteReader& in) = 0;
};

/// Adds up the chances of equal symbols, and keeps the `count` likeliest, in order.
void keep_likeliest(std::vector<Guess>& guesses, size_t count);

/// Takes and gives pages, and shows `inner` the differences between them.
std::unique_ptr<Learner> over_deltas(std::unique_ptr<Learner> inner);
/// Is sure that each page is followed by the next one up.
std::unique_ptr<Forecaster> make_next_forecaster();
/// The mean of their chances. They take turns to imagine.
std::unique_ptr<Forecaster> make_average(std::vector<std::unique_ptr<Forecaster>> parts);

}  // namespace pagecast
