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

/// A symbol, and the chance that it comes next.
struct Guess {
  Symbol symbol = 0;
  float chance = 0;
};

/// Options for training on a whole sequence.
struct Lesson {
  uint32_t epochs = 4;     ///< passes of a network over the sequence
  bool all_cores = false;  ///< whether training may use several threads
  /// Called between steps with the share that is done and the recent loss. Returning false stops the
  /// training.
  std::function<bool(double done, double loss)> go_on = [](double, double) { return true; };
};

/// Gives the chances of what comes next in a sequence. Single-threaded, with bounded memory.
class Forecaster {
 public:
  virtual ~Forecaster() = default;

  /// Appends a symbol to the sequence. `hit` says whether the cache had the page; a network trains again when
  /// hits become rarer.
  virtual void observe(Symbol symbol, bool hit) = 0;

  /// Returns up to `count` symbols that may come next, likeliest first.
  virtual std::vector<Guess> likeliest(size_t count) = 0;
  /// The chance of each of `symbols` coming next.
  virtual std::vector<float> chances(std::span<const Symbol> symbols) = 0;
  /// Returns `count` continuations of `horizon` symbols each, one after another, or nothing if the model
  /// cannot predict yet. A single continuation takes the likeliest symbol at each step. Several are drawn at
  /// random, which advances the model's random numbers.
  virtual std::vector<Symbol> imagine(uint32_t horizon, uint32_t count) = 0;
};

/// A forecaster that can be trained ahead of time, saved and loaded.
class Learner : public Forecaster {
 public:
  /// Trains on a whole sequence. A network throws Error if the sequence is too short or nothing repeats in
  /// it.
  virtual void learn(std::span<const Symbol> sequence, const Lesson& lesson) = 0;
  /// Writes what has been learned. Requires, of a network, that it has been loaded or fully trained.
  virtual void save(ByteWriter& out) const = 0;
  /// Reads what `save` wrote. Requires a model that has learned nothing yet. Throws Error for damaged input,
  /// after which the model must be discarded.
  virtual void load(ByteReader& in) = 0;
};

/// Adds up the chances of equal symbols, and keeps the `count` likeliest, in order.
void keep_likeliest(std::vector<Guess>& guesses, size_t count);

/// Returns a model of pages that lets `inner` model the differences between successive pages.
std::unique_ptr<Learner> over_deltas(std::unique_ptr<Learner> inner);
/// Returns a model that is certain that page n is followed by page n + 1.
std::unique_ptr<Forecaster> make_next_forecaster();
/// Returns a model whose chances are the mean of those of `parts`. Random continuations are shared out among
/// the parts, and a single one comes from the surest. Requires at least one part.
std::unique_ptr<Forecaster> make_average(std::vector<std::unique_ptr<Forecaster>> parts);

}  // namespace pagecast
