#include "cli/model_options.hpp"

#include <fmt/core.h>

#include "predict/neural/network_forecaster.hpp"

namespace pagecast {
namespace {

void declare_count(Arguments& arguments, const char* name, const char* help, uint32_t& target,
                   uint32_t most) {
  arguments.option(name, "N", fmt::format("{} (default: {})", help, target),
                   [&target, most](const std::string& text) {
                     target = static_cast<uint32_t>(parse_integer(text, 1, most));
                   });
}

}  // namespace

void declare_network_options(Arguments& arguments, ModelOptions& options) {
  declare_count(arguments, "--window", "Accesses that a network looks back", options.window,
                NetworkOptions::kLargestWindow);
  declare_count(arguments, "--horizon", "Accesses that a forecast looks ahead", options.horizon, 4096);
  declare_count(arguments, "--vocabulary", "The most deltas or pages that a network knows",
                options.vocabulary, NetworkOptions::kLargestVocabulary);
}

void declare_model_options(Arguments& arguments, ModelOptions& options) {
  arguments.option(
      "--model-file", "FILE", "A model from `pagecast train`, for the policies that name its kind",
      [&](const std::string& path) { options.file = std::make_shared<ModelFile>(ModelFile::read(path)); });
  arguments.flag("--frozen", "That model learns no more", options.frozen);
  declare_network_options(arguments, options);
  declare_count(arguments, "--history", "Accesses that ffm looks back", options.history, 64);
  arguments.option("--futures", "N", "Futures to draw (default: 16; for mustache 1, the likeliest)",
                   [&](const std::string& text) { options.futures = parse_integer(text, 1, 1024); });
  arguments.option("--fallback", "NAME", "The evictor for what a model leaves open (default: lru)",
                   [&](const std::string& text) {
                     make_policy({.evict = "lp:prop", .prefetch = "none", .models = {.fallback = text}});
                     options.fallback = text;
                   });
}

std::vector<std::string> model_flags(const ModelOptions& options) {
  using std::to_string;
  std::vector<std::string> flags = {"--window",     to_string(options.window),
                                    "--horizon",    to_string(options.horizon),
                                    "--vocabulary", to_string(options.vocabulary),
                                    "--history",    to_string(options.history),
                                    "--fallback",   options.fallback};
  if (options.futures) flags.insert(flags.end(), {"--futures", to_string(*options.futures)});
  if (options.file) flags.insert(flags.end(), {"--model-file", options.file->path});
  if (options.frozen) flags.emplace_back("--frozen");
  return flags;
}

}  // namespace pagecast
