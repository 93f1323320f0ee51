#include "trace/text/candidates.hpp"

#include <algorithm>
#include <array>

#include "base/lists.hpp"
#include "base/text.hpp"
#include "trace/text/header.hpp"
#include "trace/text/known_tables.hpp"
#include "trace/text/row.hpp"
#include "trace/text/sample_rows.hpp"

namespace pagecast {
namespace {

constexpr std::string_view kDelimiters = ",;\t| ";
constexpr size_t kMaxPreamble = 24;

std::vector<std::string_view> values_of(SampleRows rows, const Layout& layout, Role role) {
  std::vector<std::string_view> values;
  const Column* column = layout.find(role);
  for (const SampleRow& row : rows) {
    const auto index = column == nullptr ? SIZE_MAX : static_cast<size_t>(column - layout.columns.data());
    if (index < row.fields.size()) values.emplace_back(row.fields[index]);
  }
  return values;
}

void change_role(Layout& layout, Role from, Role to) {
  for (Column& column : layout.columns) column.role = column.role == from ? to : column.role;
}

/// A few words among numbers are more likely to be damage than names.
bool are_words(const std::vector<std::string_view>& ids) {
  const auto words =
      static_cast<size_t>(std::ranges::count_if(ids, [](auto id) { return !parse_decimal(id); }));
  const bool all_hex = std::ranges::all_of(ids, [](auto id) { return parse_hex(id).has_value(); });
  return 2 * words > ids.size() || (all_hex && 8 * words > ids.size());
}

bool starts_with_header(SampleRows rows) {
  return !rows.empty() && rows[0].fields.size() == 1 && layout_of_header(rows[0].views()).has_value();
}

/// Only the format says what such numbers mean, so any names above them deserve more trust than a guess.
bool has_coded_operation(const Layout& layout) {
  const Column* column = layout.find_meaning(Role::op);
  return column != nullptr && (column->role != Role::op || column->operation != parse_operation);
}

class TableSearcher {
 public:
  explicit TableSearcher(const TraceOptions& options) : options_(options), scratch_({}) {}

  void try_delimiter(const std::vector<SampleLine>& sample, char delimiter) {
    const std::vector<SampleRow> all = split_sample(sample, delimiter);
    const SampleRows rows = without_comments(all);
    if (!options_.columns.empty())
      return try_layout({.plan = {layout_of_columns(options_.columns), delimiter}}, rows);
    for (const KnownTable& table : headerless_tables()) {
      const bool automatic = options_.format.empty() && table.layout.format != "words";
      // Under a header such as "offset", rows that are no numbers are broken, not words.
      if (automatic && table.layout.format == "pages" && starts_with_header(rows)) continue;
      if (automatic || options_.format == table.layout.format)
        try_layout({.plan = {table.layout, delimiter}}, rows, &table);
    }
    for (size_t i = 0; i < std::min(all.size(), kMaxPreamble + (all.size() - rows.size())); ++i)
      try_header(all, i, delimiter);
    const bool ids_asked_for = options_.format == "pages" || options_.format == "words";
    const bool fits_a_table =
        found_.best && found_.best->good > 0 && found_.best->plan.layout.columns.size() > 1;
    const bool could_be_list = rows.size() == 1 && rows[0].fields.size() > 4 && !fits_a_table;
    if (ids_asked_for || (options_.format.empty() && could_be_list)) try_list(rows, delimiter);
    TableSample values = values_in(rows);
    if (std::pair(values.rows(), values.width()) > std::pair(found_.values.rows(), found_.values.width()))
      found_.values = std::move(values);
  }

  TableSearch result() && { return std::move(found_); }

 private:
  bool parses(RowParser& parser, const SampleRow& row) {
    const Layout& layout = parser.layout();
    const std::vector<std::string_view> fields = row.views();
    const size_t width = parser.align(fields).size();
    if (width < layout.required || (width > layout.columns.size() && !layout.open_ended)) return false;
    // A word with a space in it is a sentence, or a row of some other table.
    if (layout.format == "words" && row.fields[0].find_first_of(kDelimiters) != std::string::npos)
      return false;
    try {
      batch_.clear();
      parser.parse(fields, batch_);
      return true;
    } catch (const BadRow&) {
      return false;
    }
  }

  /// Fits a layout to the kinds of value that the rows have.
  void adapt(TablePlan& plan, SampleRows rows) const {
    Layout& layout = plan.layout;
    if (plan.delimiter != ' ') change_role(layout, Role::process, Role::ignored);
    if (options_.format != "pages" &&
        are_words(values_of(rows.subspan(std::min<size_t>(rows.size() / 2, 2)), layout, Role::page))) {
      change_role(layout, Role::page, Role::word);
      if (layout.format == "pages") layout.format = "words";
    }
    // Dates in a local style could be read in several ways, and one file needs no times.
    const auto times = values_of(rows, layout, Role::time);
    const auto is_time = [](std::string_view text) { return parse_decimal(text) || parse_date_time(text); };
    if (!plan.header.empty() && !options_.needs_time && std::ranges::none_of(times, is_time))
      change_role(layout, Role::time, Role::ignored);
  }

  /// `known` is the table whose evidence the rows must show, if it has no header.
  void try_layout(TableCandidate table, SampleRows rows, const KnownTable* known = nullptr) {
    adapt(table.plan, rows);
    const Layout& layout = table.plan.layout;
    RowParser parser(layout, scratch_);
    bool below_names = false;
    while (table.plan.header.empty() && rows.size() > 1 && table.titles.size() < kMaxPreamble &&
           could_be_title(rows[0]) && !parses(parser, rows[0])) {
      below_names = rows[0].fields.size() == rows[1].fields.size();
      table.titles.push_back(rows[0].line);
      rows = rows.subspan(1);
    }
    TableSample good;
    size_t as_wide = 0;
    for (const SampleRow& row : rows) {
      as_wide += row.fields.size() == layout.columns.size() ? 1 : 0;
      if (!parses(parser, row)) continue;
      if (good.rows() == 0) good.first_line = row.line->text;
      good.add(parser.align(row.views()));
    }
    table.good = good.rows();
    const bool evident = known == nullptr || table.good == 0 ||
                         (known->is_evident(good) && !(below_names && has_coded_operation(layout)));
    if (!evident && options_.format.empty()) {
      if (2 * table.good > rows.size()) add_once(found_.near_misses, layout.format);
      return;
    }
    // A header is the stronger evidence. When nothing parses, the pair that at least cuts the rows to size
    // gives the clearest error.
    const Rank rank = {2 * table.good + (table.plan.header.empty() ? 0 : 3), evident ? 1U : 0U,
                       table.good == 0 ? as_wide : 0, rows.empty() ? 0 : rows[0].fields.size()};
    if (found_.best && rank <= best_rank_) return;
    for (const SampleRow& row : rows) table.rows.add(parser.align(row.views()));
    found_.best = std::move(table);
    best_rank_ = rank;
  }

  void try_header(SampleRows all, size_t index, char delimiter) {
    const SampleRow& header = all[index];
    const SampleRows above = without_comments(all.first(index));
    if (!std::ranges::all_of(above, could_be_title) || !could_be_title(header)) return;
    std::optional<Layout> layout = layout_of_header(header.views());
    if (!layout) return;
    const SampleRows below = without_comments(all.subspan(index + 1));
    std::optional<Layout> known = layout_of_known_header(header.views(), sample_of(below), options_.format);
    const bool named_columns = !known;
    if (known) {
      layout = std::move(known);
    } else if (!is_header(header, *layout, below, delimiter)) {
      return;
    }
    if (header.fields.size() == 1 && layout->find(Role::page) != nullptr &&
        header.fields[0].find_first_of(kDelimiters) == std::string::npos && options_.format.empty()) {
      layout->format = "pages";
    }
    std::vector<const SampleLine*> titles(above.size());
    std::ranges::transform(above, titles.begin(), &SampleRow::line);
    try_layout({.plan = {.layout = *layout,
                         .delimiter = delimiter,
                         .first_line = header.line->number + 1,
                         .header = header.line->text},
                .titles = titles,
                .named_columns = named_columns},
               below);
  }

  /// A sentence can hold a word such as "page" too.
  bool is_header(const SampleRow& header, const Layout& layout, SampleRows below, char delimiter) const {
    if (!options_.format.empty() && options_.format != "csv" && options_.format != layout.format)
      return false;
    const auto as_wide = [&](const SampleRow& row) { return row.fields.size() == header.fields.size(); };
    const bool doubtful = header.line->comment || delimiter == ' ' || header.fields.size() == 1;
    if (doubtful && !below.empty() && std::ranges::none_of(below, as_wide)) return false;
    // If another layout reads all the rows below, the names must show more.
    if (!doubtful || below.empty() || !found_.best || found_.best->good < below.size()) return true;
    const auto unknown = std::ranges::count(layout.columns, Role::ignored, &Column::role);
    const bool mostly_known = 2 * unknown <= std::ssize(layout.columns);
    return mostly_known && (!header.line->comment || has_coded_operation(found_.best->plan.layout));
  }

  void try_list(SampleRows rows, char delimiter) {
    std::vector<SampleRow> ids;
    for (const SampleRow& row : rows) {
      for (const std::string& field : row.fields) ids.push_back({row.line, {field}});
    }
    const auto is_id = [](const SampleRow& row) {
      return parse_whole(row.fields[0]) || row.fields[0].size() == 1;
    };
    if (ids.size() <= rows.size() || (options_.format.empty() && !std::ranges::all_of(ids, is_id))) return;
    const std::string format = options_.format.empty() ? "pages" : options_.format;
    const auto table = std::ranges::find(headerless_tables(), format,
                                         [](const KnownTable& each) { return each.layout.format; });
    try_layout({.plan = {.layout = table->layout, .delimiter = delimiter, .list = true}}, ids);
  }

  using Rank = std::array<size_t, 4>;

  const TraceOptions& options_;
  TraceContext scratch_;
  std::vector<Request> batch_;
  TableSearch found_;
  Rank best_rank_{};
};

}  // namespace

TableSearch search_tables(const std::vector<SampleLine>& sample, const TraceOptions& options) {
  TableSearcher searcher(options);
  for (const char delimiter : kDelimiters) searcher.try_delimiter(sample, delimiter);
  return std::move(searcher).result();
}

}  // namespace pagecast
