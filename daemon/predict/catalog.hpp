#pragma once

#include <string>

#include "predict/model_options.hpp"
#include "predict/order_model.hpp"

/// Models as users name them: `markov3`, `lstm/pages`, or several joined by '+' for their average.
namespace pagecast {

class Outlook;
class Trainer;

/// Makes models. Its functions throw UsageError for a name that is unknown or cannot give what is asked.
class Catalog {
 public:
  /// `trainer` may be null. It and `options` must outlive this.
  Catalog(const ModelOptions& options, uint64_t seed, Trainer* trainer = nullptr)
      : options_(options), seed_(seed), trainer_(trainer) {}

  /// `need` says what the caller wants of the model, for the error.
  std::unique_ptr<Forecaster> forecaster(const std::string& names, std::string_view need);
  std::unique_ptr<Outlook> outlook(const std::string& names, std::string_view need);
  std::unique_ptr<OrderModel> order_model(const std::string& names);
  std::unique_ptr<Learner> learner(const std::string& text);

  /// Whether the model of that name would come from the options' file.
  bool is_in_file(const std::string& name) const;

  /// Whether the word is meant as a model's name, even if a wrong one.
  static bool is_model(std::string_view word);
  /// With the order and what it is over spelled out.
  static std::string full_name(const std::string& text);
  /// Comma-separated, for help texts.
  static std::string names();

 private:
  const ModelOptions& options_;
  uint64_t seed_;
  Trainer* trainer_;
};

}  // namespace pagecast
