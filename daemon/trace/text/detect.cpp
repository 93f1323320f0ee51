#include "trace/text/detect.hpp"

#include <algorithm>
#include <optional>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/text/row.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

constexpr std::string_view kDelimiters = ",;\t| ";
constexpr size_t kMaxPreamble = 24;

struct Row {
  const SampleLine* line;
  std::vector<std::string> fields;

  std::vector<std::string_view> views() const { return {fields.begin(), fields.end()}; }
};

using Rows = std::span<const Row>;

std::vector<Row> split_sample(const std::vector<SampleLine>& sample, char delimiter) {
  Splitter splitter(delimiter);
  std::vector<Row> rows;
  rows.reserve(sample.size());
  for (const SampleLine& line : sample) {
    Row& row = rows.emplace_back(Row{&line});
    // LIRS traces mark their phases with a star.
    if (trim(line.text) == "*") {
      rows.pop_back();
      continue;
    }
    try {
      const Fields fields = splitter.split(line.text);
      row.fields.assign(fields.begin(), fields.end());
    } catch (const BadRow&) {
      row.fields.clear();
    }
  }
  return rows;
}

Rows without_comments(Rows rows) {
  while (!rows.empty() && rows.front().line->comment) rows = rows.subspan(1);
  return rows;
}

std::vector<std::string_view> values_of(Rows rows, const Layout& layout, Role role) {
  std::vector<std::string_view> values;
  const Column* column = layout.find(role);
  for (const Row& row : rows) {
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

/// Words, and not a damaged row: numbers are at most a small part of it.
bool could_be_title(const Row& row) {
  const auto is_value = [](const std::string& field) {
    return parse_decimal(field) || field.starts_with("0x");
  };
  const auto values = static_cast<size_t>(std::ranges::count_if(row.fields, is_value));
  if (values >= 2 && 2 * values >= row.fields.size()) return false;
  const std::string& text = row.line->text;
  const auto letters =
      std::ranges::count_if(text, [](unsigned char c) { return std::isalpha(c) != 0 || c >= 0x80; });
  const auto digits = std::ranges::count_if(text, [](unsigned char c) { return std::isdigit(c) != 0; });
  const bool is_rule = letters == 0 && digits == 0;
  return is_rule ||
         ((row.fields.empty() || !is_value(row.fields[0])) && letters >= 2 && 2 * letters > digits);
}

bool starts_with_header(Rows rows) {
  return !rows.empty() && rows[0].fields.size() == 1 && layout_of_header(rows[0].views()).has_value();
}

struct Candidate {
  TablePlan plan;
  std::vector<Row> data;
  std::vector<const SampleLine*> titles;
  size_t good = 0;

  /// Rows that it accounts for, with a header as the stronger evidence.
  size_t score() const { return 2 * good + (plan.header.empty() ? 0 : 3); }
};

class Detector {
 public:
  Detector(const Lines& lines, TraceContext& context)
      : lines_(lines), options_(context.options()), scratch_({}) {}

  void try_delimiter(const std::vector<SampleLine>& sample, char delimiter) {
    const std::vector<Row> all = split_sample(sample, delimiter);
    const Rows rows = without_comments(all);
    if (!options_.columns.empty()) return try_layout({layout_of_columns(options_.columns), delimiter}, rows);
    for (const Layout& layout : fixed_layouts()) {
      const bool automatic = options_.format.empty() && layout.format != "words";
      // Under a header such as "offset", rows that are no numbers are broken, not words.
      if (automatic && layout.format == "pages" && starts_with_header(rows)) continue;
      if (automatic || options_.format == layout.format) try_layout({layout, delimiter}, rows);
    }
    for (size_t i = 0; i < std::min(all.size(), kMaxPreamble + (all.size() - rows.size())); ++i)
      try_header(all, i, delimiter);
    const bool ids_asked_for = options_.format == "pages" || options_.format == "words";
    if (ids_asked_for || (options_.format.empty() && rows.size() == 1 && rows[0].fields.size() > 4))
      try_list(rows, delimiter);
  }

  Candidate result(const std::vector<SampleLine>& sample) {
    const bool told = !options_.columns.empty() || (!options_.format.empty() && options_.format != "csv");
    const bool has_header = best_ && !best_->plan.header.empty();
    if (!has_header && !ambiguity_.empty()) throw Error(ambiguity_);
    if (best_ && (told || has_header || (best_->good > 0 && 2 * best_->good >= best_->data.size())))
      return *best_;
    const SampleLine& first = *std::ranges::find(sample, false, &SampleLine::comment);
    throw Error(lines_.locate(first.number, "no known format or header fits " + in_quotes(first.text) +
                                                " (name the columns with --columns, or use --format)"));
  }

 private:
  bool parses(RowParser& parser, const Row& row) {
    const Layout& layout = parser.layout();
    if (row.fields.size() < layout.required ||
        (row.fields.size() > layout.columns.size() && !layout.open_ended))
      return false;
    // A word with a space in it is a sentence, or a row of some other table.
    if (layout.format == "words" && row.fields[0].find_first_of(kDelimiters) != std::string::npos)
      return false;
    try {
      batch_.clear();
      parser.parse(row.views(), batch_);
      return true;
    } catch (const BadRow&) {
      return false;
    }
  }

  void try_layout(TablePlan plan, Rows rows, std::vector<const SampleLine*> titles = {}) {
    Layout& layout = plan.layout;
    if (options_.format != "pages" &&
        are_words(values_of(rows.subspan(std::min<size_t>(rows.size() / 2, 2)), layout, Role::page))) {
      change_role(layout, Role::page, Role::word);
      if (layout.format == "pages") layout.format = "words";
    }
    // Dates in a local style could be read in several ways, and one file needs no times.
    const auto times = values_of(rows, layout, Role::time);
    const auto is_time = [](std::string_view text) { return parse_decimal(text) || parse_date_time(text); };
    if (layout.format == "csv" && !options_.needs_time && std::ranges::none_of(times, is_time))
      change_role(layout, Role::time, Role::ignored);

    RowParser parser(layout, scratch_);
    while (plan.header.empty() && rows.size() > 1 && titles.size() < kMaxPreamble &&
           could_be_title(rows[0]) && !parses(parser, rows[0])) {
      titles.push_back(rows[0].line);
      rows = rows.subspan(1);
    }
    const auto good =
        static_cast<size_t>(std::ranges::count_if(rows, [&](const Row& row) { return parses(parser, row); }));
    consider({std::move(plan), {rows.begin(), rows.end()}, std::move(titles), good});
  }

  void try_header(Rows all, size_t index, char delimiter) {
    const Row& header = all[index];
    const Rows above = without_comments(all.first(index));
    if (!std::ranges::all_of(above, could_be_title) || !could_be_title(header)) return;
    std::optional<Layout> layout;
    try {
      layout = layout_of_header(header.views());
    } catch (const BadRow& problem) {
      if (!header.line->comment) ambiguity_ = lines_.locate(header.line->number, problem.what());
    }
    if (!layout ||
        (!options_.format.empty() && options_.format != "csv" && options_.format != layout->format))
      return;
    const Rows below = without_comments(all.subspan(index + 1));
    // A sentence can hold a word such as "page" too. Its rows would not be as wide as it is.
    const auto as_wide = [&](const Row& row) { return row.fields.size() == header.fields.size(); };
    const bool doubtful = header.line->comment || delimiter == ' ' || header.fields.size() == 1;
    if (doubtful && !below.empty() && std::ranges::none_of(below, as_wide)) return;
    if (header.line->comment && best_ && best_->good == below.size()) return;
    if (header.fields.size() == 1 && layout->find(Role::page) != nullptr &&
        header.fields[0].find_first_of(kDelimiters) == std::string::npos && options_.format.empty()) {
      layout->format = "pages";
    }
    std::vector<const SampleLine*> titles(above.size());
    std::ranges::transform(above, titles.begin(), &Row::line);
    try_layout({.layout = *layout,
                .delimiter = delimiter,
                .first_line = header.line->number + 1,
                .header = header.line->text},
               below, titles);
  }

  void try_list(Rows rows, char delimiter) {
    std::vector<Row> ids;
    for (const Row& row : rows) {
      for (const std::string& field : row.fields) ids.push_back({row.line, {field}});
    }
    const auto is_id = [](const Row& row) { return parse_whole(row.fields[0]) || row.fields[0].size() == 1; };
    if (ids.size() <= rows.size() || (options_.format.empty() && !std::ranges::all_of(ids, is_id))) return;
    const std::string format = options_.format.empty() ? "pages" : options_.format;
    try_layout({.layout = *std::ranges::find(fixed_layouts(), format, &Layout::format),
                .delimiter = delimiter,
                .list = true},
               ids);
  }

  void consider(Candidate candidate) {
    // When nothing parses, the pair that at least cuts the rows to size gives the clearest error.
    const auto rank = [](const Candidate& each) {
      const auto fits = [&](const Row& row) { return row.fields.size() == each.plan.layout.columns.size(); };
      return std::tuple(each.score(), std::ranges::count_if(each.data, fits),
                        each.data.empty() ? 0 : each.data[0].fields.size());
    };
    if (!best_ || rank(candidate) > rank(*best_)) best_ = std::move(candidate);
  }

  const Lines& lines_;
  const TraceOptions& options_;
  TraceContext scratch_;
  std::vector<Request> batch_;
  std::optional<Candidate> best_;
  std::string ambiguity_;
};

void check_units(const Lines& lines, const Candidate& table, TraceContext& context) {
  const Layout& layout = table.plan.layout;
  const auto sizes = values_of(table.data, layout, Role::size);
  const auto is_odd_size = [](std::string_view size) {
    return parse_whole(size).value_or(0) % kSectorBytes != 0;
  };
  const auto odd_sizes = static_cast<size_t>(std::ranges::count_if(sizes, is_odd_size));
  if (layout.format == "csv" && layout.find(Role::sector) != nullptr && 2 * odd_sizes > sizes.size()) {
    throw Error(lines.locate(table.data[0].line->number,
                             "column " + in_quotes(layout.find(Role::size)->name) + " holds " +
                                 in_quotes(sizes[0]) +
                                 ", which could be bytes or sectors (name it size or sectors in --columns)"));
  }
  const auto could_be_decimal = [](std::string_view address) {
    return address.find_first_not_of("0123456789") == std::string_view::npos &&
           (address.size() == 1 || !address.starts_with('0'));
  };
  if (layout.format == "address" && context.options().format.empty() &&
      std::ranges::all_of(values_of(table.data, layout, Role::address), could_be_decimal)) {
    context.warn(lines.input().name() +
                 ": addresses were read as hexadecimal, but could be decimal (then use --columns with offset "
                 "or page, and op)");
  }
  for (const std::string_view time : values_of(table.data, layout, Role::time)) {
    if (layout.time_unit == 0) context.sample_time(parse_decimal(time).value_or(0));
  }
}

}  // namespace

TablePlan detect_table(const Lines& lines, const std::vector<SampleLine>& sample, TraceContext& context) {
  Detector detector(lines, context);
  for (const char delimiter : kDelimiters) detector.try_delimiter(sample, delimiter);
  Candidate table = detector.result(sample);
  check_units(lines, table, context);
  context.assume(table.plan.layout.describe());
  if (table.plan.layout.format == "words" && !table.plan.header.empty()) {
    context.warn(lines.locate(
        table.plan.first_line - 1,
        in_quotes(table.plan.header) + " was taken as a header, not a page (see --format words)"));
  }
  for (const SampleLine* title : table.titles) {
    context.warn(lines.taken_as_heading(title->number, title->text));
    table.plan.first_line = std::max(table.plan.first_line, title->number + 1);
  }
  return table.plan;
}

}  // namespace pagecast
