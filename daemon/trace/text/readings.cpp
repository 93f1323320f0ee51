#include "trace/text/readings.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/text.hpp"
#include "trace/request.hpp"
#include "trace/text/header.hpp"

namespace pagecast {
namespace {

/// Gives each column of a sample its likeliest roles, starting with the kinds of value that are easiest to
/// tell.
class RoleGuesser {
 public:
  explicit RoleGuesser(const TableSample& rows) : rows_(rows), choices_(rows.width()) {}

  std::vector<RoleChoices> guess() && {
    guess_by_names();
    for (const size_t i : open_columns([](const ColumnSample& each) { return each.holds_volumes(); }))
      choices_[i] = {Role::volume};
    guess_operation();
    guess_time();
    const std::optional<size_t> place = named_place_ ? named_place_ : find_place();
    if (!place || is_place_unreadable_) return {};
    if (named_place_) return {std::move(*this).guess_around(*place)};
    // Sizes can be further apart than the ids or offsets before them.
    const bool could_be_before = *place > 0 && choices_[*place - 1].empty() &&
                                 could_be_place(rows_[*place - 1]) && could_be_size(*place) &&
                                 !could_be_size(*place + 1);
    std::vector<RoleChoices> guesses = {RoleGuesser(*this).guess_around(*place)};
    if (could_be_before) guesses.push_back(std::move(*this).guess_around(*place - 1));
    return guesses;
  }

 private:
  /// The names are none that a header is known by, but their words say much.
  void guess_by_names() {
    for (size_t i = 0; i < std::min(rows_.names.size(), choices_.size()); ++i) {
      const std::string& name = rows_.names[i];
      const bool is_number = could_be_place(rows_[i]);
      if (has_word(name,
                   " pid tid tgid uid thread task comm process cpu core latency lat duration dur elapsed "
                   "delay wait response resp took seq prio priority errno status ")) {
        choices_[i] = {Role::ignored};
      } else if (is_number && has_word(name, " size sz length len count cnt nbytes amount ")) {
        choices_[i] = {Role::ignored};
        if (!named_size_ && !has_large_unit(name)) named_size_ = i;
      } else if (is_number && has_word(name, " offset off ofs pos position lba lbn sector addr address ")) {
        choices_[i] = {Role::ignored};
        is_place_unreadable_ = !named_place_ && has_large_unit(name);
        if (!named_place_ && !has_large_unit(name)) named_place_ = i;
      } else if (!rows_[i].most(parse_decimal) &&
                 has_word(name, " file filename fname path dev device disk ")) {
        choices_[i] = {Role::volume};
      }
    }
    if (named_size_) choices_[*named_size_].clear();
  }

  RoleChoices guess_around(size_t place) && {
    guess_extent(place);
    if (std::ranges::count(choices_, std::vector{Role::volume}) == 0) guess_volume();
    for (std::vector<Role>& roles : choices_) {
      if (roles.empty()) roles = {Role::ignored};
    }
    return std::move(choices_);
  }

  void guess_volume() {
    const std::vector<size_t> volumes = open_columns([this](const ColumnSample& column) {
      return !column.empty() && column.distinct() <= std::max<size_t>(rows_.rows() / 2, 2) &&
             (column.all(parse_whole) || !column.most(parse_decimal));
    });
    if (volumes.empty()) return;
    choices_[volumes[0]] = {Role::volume};
    // A process's id repeats too.
    if (rows_[volumes[0]].distinct() > 1) return choices_[volumes[0]].push_back(Role::ignored);
    // The number of a disk may follow that of its host or driver.
    if (volumes.size() > 1 && volumes[1] == volumes[0] + 1) choices_[volumes[1]] = {Role::volume};
  }

  /// Returns the columns without a role that pass the test.
  template <typename Test>
  std::vector<size_t> open_columns(Test test) const {
    std::vector<size_t> found;
    for (size_t i = 0; i < choices_.size(); ++i) {
      if (choices_[i].empty() && i != named_size_ && test(rows_[i])) found.push_back(i);
    }
    return found;
  }

  static bool could_be_place(const ColumnSample& column) {
    return !column.empty() && (column.most(parse_whole) || column.holds_hexadecimal());
  }

  void guess_operation() {
    const std::vector<size_t> named = open_columns([](const ColumnSample& each) {
      return !each.empty() && each.all(parse_operation) && !each.most(parse_whole);
    });
    if (!named.empty()) {
      choices_[named[0]] = {Role::op};
      return;
    }
    std::vector<size_t> flags =
        open_columns([](const ColumnSample& each) { return each.holds_flags() && each.distinct() > 1; });
    if (flags.empty()) flags = open_columns([](const ColumnSample& each) { return each.holds_flags(); });
    if (flags.empty()) return;
    choices_[flags.back()] = {Role::read, Role::write};
    if (flags.back() == 0) choices_[0].push_back(Role::volume);
  }

  void guess_time() {
    const std::vector<size_t> places = open_columns(could_be_place);
    for (const size_t i : open_columns([](const ColumnSample& each) { return !each.empty(); })) {
      const ColumnSample& column = rows_[i];
      const bool rises = column.most(parse_decimal) && column.seldom_falls();
      // Whole numbers that rise could be the offsets of a scan, or one volume.
      const bool stands_as_time = (i == 0 || i + 1 == choices_.size()) && places.size() > 2 &&
                                  (column.distinct() > 2 || column.most_within(1e9, INFINITY)) &&
                                  !column.holds_byte_offsets();
      if (column.most(parse_date_time) || (rises && (!column.all(parse_whole) || stands_as_time))) {
        choices_[i] = {Role::time};
        return;
      }
    }
  }

  /// Returns the column whose numbers are furthest apart.
  std::optional<size_t> find_place() const {
    const auto spread = [this](size_t index) {
      const ColumnSample& column = rows_[index];
      std::vector<uint64_t> values;
      for (const std::string& text : column.texts())
        values.push_back((column.holds_hexadecimal() ? parse_hex(text) : parse_whole(text)).value_or(0));
      const auto [least, greatest] = std::ranges::minmax(values);
      return std::pair(greatest - least, greatest);
    };
    std::vector<size_t> places = open_columns(could_be_place);
    // A few numbers that come again and again, beside many that do not, are the ids of threads.
    const auto varies = [this](size_t i) { return 2 * rows_[i].distinct() > rows_.rows(); };
    if (std::ranges::any_of(places, varies))
      std::erase_if(places, [this](size_t i) { return 4 * rows_[i].distinct() <= rows_.rows(); });
    if (places.empty()) return {};
    return std::ranges::max(places, {}, spread);
  }

  bool could_be_size(size_t i) const {
    return i < choices_.size() && choices_[i].empty() && !rows_[i].empty() && rows_[i].most(parse_whole) &&
           rows_[i].most_within(1, kMaxRequestBytes);
  }

  size_t find_size(size_t place) const {
    if (named_size_) return *named_size_;
    const size_t beside = could_be_size(place + 1) || place < 2 ? place + 1 : place - 1;
    const auto is_round = [&](size_t i) {
      return i != place && could_be_size(i) && rows_[i].most_multiples_of(kSectorBytes);
    };
    // A latency is seldom round, and seldom the same twice.
    if (is_round(beside) || (could_be_size(beside) && 2 * rows_[beside].distinct() <= rows_.rows()))
      return beside;
    for (size_t i = 0; i < choices_.size(); ++i) {
      if (is_round(i)) return i;
    }
    return beside;
  }

  void guess_extent(size_t place) {
    const size_t size = find_size(place);
    const bool has_size = could_be_size(size);
    if (!rows_[place].most(parse_whole) || rows_[place].holds_hexadecimal()) {
      choices_[place] = {Role::address, Role::page};
      if (has_size) choices_[size] = {Role::size, Role::ignored};
    } else if (!has_size) {
      choices_[place] = {Role::page, Role::offset, Role::sector};
    } else if (rows_[size].most_multiples_of(kSectorBytes) || rows_[place].holds_byte_offsets()) {
      choices_[place] = {Role::offset, Role::sector};
      choices_[size] = {Role::size, Role::sectors};
      if (!rows_[place].most_multiples_of(8)) {
        choices_[place].push_back(Role::page);
        choices_[size].push_back(Role::ignored);
      }
    } else {
      choices_[place] = {Role::sector, Role::offset, Role::page};
      choices_[size] = {Role::sectors, Role::size, Role::ignored};
    }
  }

  const TableSample& rows_;
  RoleChoices choices_;
  std::optional<size_t> named_place_;
  std::optional<size_t> named_size_;
  bool is_place_unreadable_ = false;  // for its unit
};

bool is_likely(const Layout& layout, const RoleChoices& choices, const TableSample& rows) {
  bool could_have_size = false;
  bool place_in_doubt = false;
  for (size_t i = 0; i < choices.size(); ++i) {
    const Role role = layout.columns[i].role;
    if (is_single(role) && layout.find_meaning(role) != &layout.columns[i]) return false;
    could_have_size |= meaning_of(choices[i][0]) == Role::size;
    place_in_doubt |=
        meaning_of(role) == Role::page && std::ranges::count(choices[i], Role::page, meaning_of) > 1;
    if (choices[i].size() == 1) continue;
    if (role == Role::sectors && layout.find(Role::sector) == nullptr) return false;
  }
  const Column* size = layout.find_meaning(Role::size);
  if (layout.find_meaning(Role::page) == nullptr) return false;
  if (layout.find(Role::page) != nullptr) return size == nullptr;
  if (size == nullptr) return !could_have_size || !place_in_doubt;
  return !place_in_doubt || size->role == Role::sectors || layout.find(Role::sector) == nullptr ||
         rows[size - layout.columns.data()].most_multiples_of(kSectorBytes);
}

/// Says what sets a reading apart from the others.
std::string_view gloss_of(Role role) {
  switch (role) {
    case Role::page:
      return "page ids";
    case Role::offset:
      return "offsets in bytes";
    case Role::address:
      return "hexadecimal addresses";
    case Role::sector:
      return "offsets in sectors";
    case Role::size:
      return "sizes in bytes";
    case Role::sectors:
      return "sizes in sectors";
    case Role::read:
      return "1 is a read";
    case Role::write:
      return "1 is a write";
    default:
      return "";
  }
}

/// Moves to the next combination, in which the last column changes fastest. Returns false after the last.
bool next_combination(std::vector<size_t>& picks, const RoleChoices& choices) {
  for (size_t i = picks.size(); i-- > 0;) {
    if (++picks[i] < choices[i].size()) return true;
    picks[i] = 0;
  }
  return false;
}

/// Each is a list for --columns, and what sets it apart.
using Readings = std::vector<std::pair<std::string, std::string>>;

/// Adds the likeliest readings, until there are `most`.
void add_readings(const RoleChoices& choices, const TableSample& rows, size_t most, Readings& readings) {
  constexpr size_t kMaxTries = 4096;
  std::vector<size_t> picks(choices.size());
  size_t tries = 0;
  do {
    Layout layout;
    std::vector<std::string> names;
    std::vector<std::string> glosses;
    for (size_t i = 0; i < choices.size(); ++i) {
      const Role role = choices[i][picks[i]];
      layout.columns.push_back({role});
      names.emplace_back(name_of(role));
      if (choices[i].size() > 1 && !gloss_of(role).empty()) glosses.emplace_back(gloss_of(role));
    }
    if (!is_likely(layout, choices, rows)) continue;
    readings.emplace_back(join(names, ","), join(glosses, ", "));
  } while (next_combination(picks, choices) && readings.size() < most && ++tries < kMaxTries);
}

}  // namespace

std::vector<RoleChoices> guess_roles(const TableSample& rows) { return RoleGuesser(rows).guess(); }

std::string list_readings(const std::vector<RoleChoices>& guesses, const TableSample& rows) {
  constexpr size_t kMaxReadings = 12;
  Readings readings;
  for (size_t i = 0; i < guesses.size(); ++i)
    add_readings(guesses[i], rows, kMaxReadings * (i + 1) / guesses.size(), readings);
  size_t width = 0;
  for (const auto& reading : readings) width = std::max(width, reading.first.size());
  std::string text = readings.empty() ? "" : "; say how to read it, for example with:";
  for (const auto& [list, gloss] : readings) {
    // A list that starts with a dash would be taken for an option.
    const char joint = list.starts_with('-') ? '=' : ' ';
    text += gloss.empty() ? fmt::format("\n  --columns{}{}", joint, list)
                          : fmt::format("\n  --columns{}{:<{}}  # {}", joint, list, width, gloss);
  }
  return text;
}

}  // namespace pagecast
