#include "cli/config_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cassert>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/text/encoding.hpp"

namespace pagecast {
namespace {

using Option = OptionTable::Option;

std::string key_of(const Option& option) {
  std::string key = option.long_name().substr(2);
  std::ranges::replace(key, '-', '_');
  return key;
}

/// Options that can be given several times say so in their values' names.
bool takes_many(const Option& option) { return option.value.ends_with("..."); }

std::string text_of(const toml::node& node, const Option& option) {
  if (option.value.empty()) {
    if (!node.is_boolean()) throw UsageError("expected true or false, without quotes");
    return node.as_boolean()->get() ? "true" : "false";
  }
  if (node.is_string()) return node.as_string()->get();
  if (node.is_integer()) return std::to_string(node.as_integer()->get());
  if (node.is_floating_point()) return fmt::format("{}", node.as_floating_point()->get());
  throw UsageError(node.is_array() && !takes_many(option) ? "expected one value, not a list"
                                                          : "expected a text in quotes, or a number");
}

class Reader {
 public:
  explicit Reader(const std::string& path) : path_(path) {}

  void apply(const toml::node& node, const Option& option) const {
    if (const toml::array* list = node.as_array(); list != nullptr && takes_many(option)) {
      for (const toml::node& item : *list) apply_one(item, option, "");
    } else if (const toml::table* table = node.as_table();
               table != nullptr && option.value.find('=') != std::string::npos) {
      for (const auto& [name, item] : *table) apply_one(item, option, std::string(name.str()) + '=');
    } else {
      apply_one(node, option, "");
    }
  }

  [[noreturn]] void fail(const toml::source_region& place, std::string_view message) const {
    throw UsageError(fmt::format("{}:{}: {}", path_, place.begin.line, printable(message)));
  }

  toml::table parse() const {
    constexpr size_t kLargest = 1 << 20;
    // Editors on Windows may have saved it as UTF-16.
    Input input = decode_text(open_input(path_));
    const std::string_view text = input.peek(kLargest);
    if (text.size() >= kLargest) throw UsageError(path_ + " is too large to be a configuration");
    try {
      return toml::parse(text);
    } catch (const toml::parse_error& error) {
      fail(error.source(), fmt::format("{} (a value such as 2G or auto needs quotes)", error.description()));
    }
  }

  /// Removes the section from the whole file, and returns it. It is empty if there is none.
  toml::table take_steer_section(toml::table& whole) const {
    toml::node* node = whole.get(kSteerSection);
    if (node == nullptr) return {};
    if (!node->is_table())
      fail(node->source(), R"(steer is a section: write such as steer.unit = ["postgresql"])");
    toml::table section = std::move(*node->as_table());
    whole.erase(kSteerSection);
    return section;
  }

 private:
  void apply_one(const toml::node& node, const Option& option, const std::string& prefix) const try {
    option.take(prefix + text_of(node, option));
  } catch (const std::runtime_error& error) {
    fail(node.source(), key_of(option) + ": " + error.what());
  }

  const std::string& path_;
};

}  // namespace

void read_config_file(const std::string& path, const OptionTable& options, const GivenOptions& overridden,
                      const OptionTable& unused, std::string_view section) {
  assert(std::ranges::equal(options.options, unused.options, {}, &Option::names, &Option::names));
  const Reader reader(path);
  std::vector<std::string> keys;
  std::ranges::transform(options.options, std::back_inserter(keys), key_of);
  toml::table top = reader.parse();
  const toml::table steer = reader.take_steer_section(top);
  const bool at_top = section.empty();
  for (const std::string& key : keys) {
    if (const toml::node* misplaced = steer.get(key); misplaced != nullptr && at_top)
      reader.fail(misplaced->source(), key + " must stand above the line [steer]");
  }
  for (const auto& [key, node] : at_top ? top : steer) {
    const size_t index = std::ranges::find(keys, key.str()) - keys.begin();
    if (index == keys.size()) {
      const char* place =
          at_top && node.is_table() ? "; keys stand at the top, in no section but [steer]" : "";
      reader.fail(key.source(), fmt::format("unknown key \"{}\" (did you mean {}?){}", key.str(),
                                            nearest_spelling(key.str(), keys), place));
    }
    const bool has_flag = std::ranges::count(overridden, options.options[index].long_name(),
                                             &GivenOptions::value_type::first) > 0;
    reader.apply(node, (has_flag ? unused : options).options[index]);
  }
}

}  // namespace pagecast
