#pragma once

#include <string>

#include "predict/model_options.hpp"
#include "predict/order_model.hpp"

/// Models as users name them: `markov3`, `lstm/pages`, or several joined by '+' for their average.
namespace pagecast {

class Outlook;
class Trainer;

/// Makes models from their names. A model that the options' file holds is loaded from it.
///
/// The functions throw UsageError for a name that is unknown or a model that cannot give what is asked, and
/// Error if the file's model is damaged.
class Catalog {
 public:
  /// `options` must outlive the catalog. Networks train again on `trainer`, which must outlive the models; if
  /// it is null, they train inside `observe`.
  Catalog(const ModelOptions& options, uint64_t seed, Trainer* trainer = nullptr)
      : options_(options), seed_(seed), trainer_(trainer) {}

  /// Makes a model of the next access. `need` starts the error message if a named model cannot be one.
  std::unique_ptr<Forecaster> forecaster(const std::string& names, std::string_view need);
  /// Makes a model of waiting times. `need` is used as in `forecaster`.
  std::unique_ptr<Outlook> outlook(const std::string& names, std::string_view need);
  /// Makes a model of which of two pages comes first. Every named model can be one.
  std::unique_ptr<OrderModel> order_model(const std::string& names);
  /// Makes a single model that can be trained ahead of time and saved.
  std::unique_ptr<Learner> learner(const std::string& text);

  /// Whether the model of that name would come from the options' file.
  bool is_in_file(const std::string& name) const;

  /// Whether the word starts with the name of a kind of model. Its order or suffix may still be invalid.
  static bool is_model(std::string_view word);
  /// The name with its defaults spelled out: "markov" gives "markov12/pages".
  static std::string full_name(const std::string& text);
  /// The kinds of model and their suffixes, for help texts.
  static std::string names();

 private:
  const ModelOptions& options_;
  uint64_t seed_;
  Trainer* trainer_;
};

}  // namespace pagecast
