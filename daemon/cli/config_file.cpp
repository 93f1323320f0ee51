#include "cli/config_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cassert>
#include <tuple>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/text/encoding.hpp"
#include "trace/text/fields.hpp"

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

/// Returns the index of the byte at a place that toml++ names by its line and its column of characters.
size_t byte_at(std::string_view text, toml::source_position place) {
  size_t at = text.starts_with("\xef\xbb\xbf") ? 3 : 0;
  for (; place.line > 1 && at < text.size(); ++at) place.line -= text[at] == '\n' ? 1 : 0;
  for (; place.column > 1 && at < text.size() && text[at] != '\n'; --place.column) {
    ++at;
    while (at < text.size() && (text[at] & 0xc0) == 0x80) ++at;
  }
  return at;
}

/// Returns advice to quote the value at which parsing failed, if that would get the parser past it.
std::string advice_on_quotes(std::string_view text, toml::source_position place) {
  const size_t at = byte_at(text, place);
  const size_t from = text.substr(0, at).find_last_of("=[{,\n") + 1;
  const size_t to = std::min(text.find_first_of("=]},#\n", from), text.size());
  const std::string_view value = trim(text.substr(from, to - from));
  const bool is_key = text.substr(to).starts_with('=');
  const bool is_flag = lowercase(value) == "true" || lowercase(value) == "false";
  if (value.empty() || is_key || is_flag || value.find_first_of("\"'") != std::string_view::npos) return "";
  const std::string mended = fmt::format("{}'{}'{}", text.substr(0, from), value, text.substr(to));
  try {
    std::ignore = toml::parse(mended);
  } catch (const toml::parse_error& error) {
    if (byte_at(mended, error.source().begin) <= from + value.size() + 2) return "";
  }
  return fmt::format(" (the value {} needs quotes)", value);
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
    throw UsageError(fmt::format("{}:{}: {}", path_, place.begin.line, visible(message)));
  }

  toml::table parse() const {
    constexpr size_t kLargest = 1 << 20;
    // Editors on Windows may have saved it as UTF-16.
    Input input = decode_text(open_input(path_), "a configuration is text, in TOML");
    const std::string_view text = input.peek(kLargest);
    if (text.size() >= kLargest) throw UsageError(path_ + " is too large to be a configuration");
    try {
      return toml::parse(text);
    } catch (const toml::parse_error& error) {
      fail(error.source(), std::string(error.description()) + advice_on_quotes(text, error.source().begin));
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
