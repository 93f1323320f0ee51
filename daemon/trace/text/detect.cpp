#include "trace/text/detect.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/text/candidates.hpp"
#include "trace/text/evidence.hpp"
#include "trace/text/known_tables.hpp"
#include "trace/text/review.hpp"

namespace pagecast {
namespace {

[[noreturn]] void refuse_table(const Lines& lines, const SampleLine& first, const TableSearch& search) {
  const std::string readings = list_readings(guess_roles(search.values), search.values);
  std::string message =
      lines.locate(first.number, search.near_misses.empty()
                                     ? "no known format or header fits " + in_quotes(first.text)
                                     : in_quotes(first.text) + " could be read in more than one way");
  if (readings.empty() && search.near_misses.empty())
    throw Error(message + " (name the columns with --columns, or use --format)");
  message += readings.empty() ? "; if it is in a known format, name that:" : readings;
  for (const std::string& format : search.near_misses) message += "\n  --format " + format;
  throw Error(message);
}

/// Refuses logs that could pass for a table, and would be misread as one.
void refuse_lookalikes(const Lines& lines, const std::vector<SampleLine>& sample) {
  for (const SampleLine& line : sample) {
    const std::string_view text = trim(line.text);
    if (line.comment && text.starts_with("DXT, file_id:")) {
      throw Error(lines.locate(line.number,
                               "Darshan names its files in comments, which are not read (give each row its "
                               "file's name, and name the columns with --columns)"));
    }
    if (line.comment) continue;
    if (text == "[" || text == "{" || text.starts_with("{\"") || text.starts_with("[{")) {
      throw Error(lines.locate(
          line.number,
          "this is JSON; write it as a table, for example with jq -r '[.offset, .size] | @csv'"));
    }
    return;
  }
}

TableCandidate choose_table(const Lines& lines, const std::vector<SampleLine>& sample,
                            const TraceOptions& options) {
  if (options.format.empty() && options.columns.empty()) refuse_lookalikes(lines, sample);
  TableSearch search = search_tables(sample, options);
  const SampleLine& first = *std::ranges::find(sample, false, &SampleLine::comment);
  const std::optional<TableCandidate>& best = search.best;
  const bool told = !options.columns.empty() || (!options.format.empty() && options.format != "csv");
  const bool found =
      best && (told || !best->plan.header.empty() || (best->good > 0 && 2 * best->good >= best->rows.rows()));
  if ((!found || options.format == "fio-log") && is_fio_log_without_offsets(search.values)) {
    throw Error(
        lines.locate(first.number,
                     "this looks like a log of fio's that lacks the offset of each request (run fio with "
                     "log_offset=1 and without log_avg_msec)"));
  }
  if (!found) refuse_table(lines, first, search);
  return std::move(*search.best);
}

void check_header(const Lines& lines, TableCandidate& table, TraceContext& context) {
  const uint64_t line = table.plan.first_line - 1;
  const HeaderReview review = review_header(table.plan.layout, table.rows);
  if (!review.problems.empty()) {
    const std::string readings = list_readings({review.choices}, table.rows);
    throw Error(lines.locate(line, join(review.problems, "; ")) +
                (readings.empty() ? " (name the columns with --columns)" : readings));
  }
  for (const std::string& text : review.assumed) context.assume(text);
  for (const std::string& warning : review.warnings) context.warn(lines.locate(line, warning));
  if (table.plan.layout.format == "words")
    context.warn(lines.locate(
        line, in_quotes(table.plan.header) + " was taken as a header, not a page (see --format words)"));
}

bool is_guessed_list(const TableCandidate& table, const TraceOptions& options) {
  return options.format.empty() && options.columns.empty() && table.plan.header.empty() &&
         table.plan.layout.columns.size() == 1;
}

/// Tells what the table's columns were taken to mean, and which are not used.
void describe_table(const TableCandidate& table, TraceContext& context) {
  const Layout& layout = table.plan.layout;
  context.assume(layout.describe());
  std::vector<std::string> unused;
  for (const Column& column : layout.columns) {
    if (!table.plan.header.empty() && column.role == Role::ignored && !column.name.empty())
      unused.push_back(visible(column.name));
  }
  if (layout.open_ended && table.rows.width() > layout.columns.size())
    unused.push_back("what follows field " + std::to_string(layout.columns.size()));
  if (!unused.empty()) context.assume("not used: " + join(unused, ", "));
}

/// Finds the unit of a time column that states none, or lets `context` find it.
void sample_times(TableCandidate& table, TraceContext& context) {
  Layout& layout = table.plan.layout;
  const Column* column = layout.find(Role::time);
  if (column == nullptr || layout.time_unit != 0 || !context.options().time_unit.empty()) return;
  const ColumnSample& times = table.rows[column - layout.columns.data()];
  if (layout.format != "disksim") {
    for (const std::string& text : times.texts()) context.sample_time(parse_decimal(text).value_or(0));
    return;
  }
  // DiskSim writes milliseconds with a fraction, and MQSim whole nanoseconds.
  const bool whole =
      times.all([](std::string_view text) { return text.find('.') == std::string_view::npos; });
  layout.time_unit = whole ? 1 : kMillisecond;
  if (context.options().needs_time)
    context.assume(whole ? "times in ns (see --time-unit)" : "times in ms (see --time-unit)");
}

}  // namespace

TablePlan detect_table(const Lines& lines, const std::vector<SampleLine>& sample, TraceContext& context) {
  TableCandidate table = choose_table(lines, sample, context.options());
  if (table.named_columns) check_header(lines, table, context);
  if (is_guessed_list(table, context.options())) {
    if (const auto doubt = review_ids(table.rows[0]))
      context.warn(lines.input().name() + ": each row was taken as a page, but " + *doubt);
  }
  describe_table(table, context);
  sample_times(table, context);
  for (const SampleLine* title : table.titles) {
    if (!is_tracers_remark(title->text)) context.warn(lines.taken_as_heading(title->number, title->text));
    table.plan.first_line = std::max(table.plan.first_line, title->number + 1);
  }
  return table.plan;
}

}  // namespace pagecast
