#include "predict/catalog.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "base/bytes.hpp"
#include "base/text.hpp"
#include "predict/counting.hpp"
#include "predict/ffm_model.hpp"
#include "predict/neural/network_forecaster.hpp"
#include "predict/outlook.hpp"

namespace pagecast {
namespace {

constexpr uint32_t kUsualMarkovOrder = 12;
constexpr uint32_t kUsualFutures = 16;

enum class Family { prop, markov, lz, ffm, network, next };

struct Kind {
  std::string_view name;
  Family family;
  Architecture architecture = Architecture::mlp;
};

constexpr std::array kKinds = {
    Kind{"prop", Family::prop},
    Kind{"markov", Family::markov},
    Kind{"lz", Family::lz},
    Kind{"ffm", Family::ffm},
    Kind{"mlp", Family::network, Architecture::mlp},
    Kind{"lstm", Family::network, Architecture::lstm},
    Kind{"ed-lstm", Family::network, Architecture::ed_lstm},
    Kind{"next", Family::next},
};

const Kind* kind_of(std::string_view word) {
  const auto* found =
      std::ranges::find(kKinds, word.substr(0, word.find_first_of("/0123456789")), &Kind::name);
  return found == kKinds.end() ? nullptr : found;
}

/// What a name leaves open is unset.
struct Name {
  const Kind* kind = nullptr;
  std::optional<uint32_t> order;
  std::optional<bool> deltas;

  bool over_deltas() const { return deltas.value_or(kind->family == Family::network); }

  bool covers(const Name& full) const {
    return kind == full.kind && (!order || order == full.order) && (!deltas || deltas == full.deltas);
  }
};

Name parse(const std::string& text) {
  const auto unknown = [&] {
    return UsageError(
        fmt::format("unknown model \"{}\" (choose from {})", printable(text), Catalog::names()));
  };
  Name name{kind_of(text)};
  if (name.kind == nullptr) throw unknown();
  std::string_view rest = std::string_view(text).substr(name.kind->name.size());
  if (name.kind->family == Family::markov && !rest.empty() && rest[0] != '/') {
    const auto [end, error] = std::from_chars(rest.begin(), rest.end(), name.order.emplace());
    if (error != std::errc() || *name.order > kHighestMarkovOrder)
      throw UsageError(fmt::format("\"{}\": a Markov order is at most {}", text, kHighestMarkovOrder));
    rest = {end, rest.end()};
  }
  if (rest.empty()) return name;
  if ((rest != "/pages" && rest != "/deltas") || name.kind->family == Family::next) throw unknown();
  name.deltas = rest == "/deltas";
  return name;
}

}  // namespace

std::unique_ptr<Learner> Catalog::learner(const std::string& text) {
  Name name = parse(text);
  const Family family = name.kind->family;
  if (family == Family::next) throw UsageError("next has nothing to learn");
  if (family == Family::ffm)
    throw UsageError("ffm learns from the pages in a running cache, so it cannot be trained ahead of time");
  const ModelFile* file = is_in_file(text) ? options_.file.get() : nullptr;
  if (file != nullptr) name = parse(file->name);
  const bool frozen = options_.frozen && file != nullptr;

  std::unique_ptr<Learner> model;
  if (family == Family::network) {
    model =
        make_network_forecaster({name.kind->architecture, options_.window, options_.horizon,
                                 options_.vocabulary, seed_, file != nullptr ? file->name : full_name(text)},
                                frozen, trainer_);
  } else if (family == Family::lz) {
    model = make_lz(seed_, frozen);
  } else {
    model = make_markov(family == Family::prop ? 0 : name.order.value_or(kUsualMarkovOrder), seed_, frozen);
  }
  if (name.over_deltas()) model = over_deltas(std::move(model));
  if (file == nullptr) return model;
  try {
    ByteReader in(file->state);
    model->load(in);
    ByteReader::require(in.done(), "it goes on after the model");
  } catch (const Error& error) {
    throw Error(file->path + " is damaged: " + error.what());
  }
  return model;
}

std::unique_ptr<Forecaster> Catalog::forecaster(const std::string& names, std::string_view need) {
  std::vector<std::unique_ptr<Forecaster>> parts;
  for (const std::string& name : split(names, '+')) {
    const Family family = parse(name).kind->family;
    if (family == Family::ffm)
      throw UsageError(
          fmt::format("{}, and ffm only says which of two pages comes first (try dom:ffm)", need));
    parts.push_back(family == Family::next ? make_next_forecaster() : learner(name));
  }
  return make_average(std::move(parts));
}

std::unique_ptr<Outlook> Catalog::outlook(const std::string& names, std::string_view need) {
  // What an outlook assumes beyond its horizon is exactly PROP, so that needs no sampling.
  const bool exact = (names == "prop" || names == "prop/pages") && !options_.file;
  return std::make_unique<Outlook>(forecaster(names, need), options_.horizon,
                                   exact ? 0 : options_.futures.value_or(kUsualFutures));
}

std::unique_ptr<OrderModel> Catalog::order_model(const std::string& names) {
  std::vector<std::unique_ptr<OrderModel>> parts;
  for (const std::string& text : split(names, '+')) {
    const Name name = parse(text);
    parts.push_back(name.kind->family == Family::ffm
                        ? make_ffm_model(options_.history, name.over_deltas(), seed_)
                        : outlook(text, ""));
  }
  return make_average(std::move(parts));
}

bool Catalog::is_in_file(const std::string& name) const {
  return options_.file && is_model(name) && parse(name).covers(parse(options_.file->name));
}

bool Catalog::is_model(std::string_view word) { return kind_of(word) != nullptr; }

std::string Catalog::full_name(const std::string& text) {
  const Name name = parse(text);
  const bool ordered = name.kind->family == Family::markov;
  return fmt::format("{}{}/{}", name.kind->name,
                     ordered ? std::to_string(name.order.value_or(kUsualMarkovOrder)) : "",
                     name.over_deltas() ? "deltas" : "pages");
}

std::string Catalog::names() {
  return join_names(kKinds) + "; markovT sets the order, and /pages or /deltas may follow";
}

}  // namespace pagecast
