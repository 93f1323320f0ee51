// Every format that is one request a row. text/known_tables.cpp has their columns.

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "trace/formats/formats.hpp"
#include "trace/text/detect.hpp"
#include "trace/text/known_tables.hpp"
#include "trace/text/row.hpp"
#include "trace/text/text_reader.hpp"

namespace pagecast {
namespace {

class TableReader final : public TextReader {
 public:
  TableReader(Lines lines, TraceContext& context, const TablePlan& plan)
      : TextReader(std::move(lines), context),
        plan_(plan),
        splitter_(plan.delimiter),
        parser_(plan.layout, context) {}

  Traits traits() const override {
    const Layout& layout = plan_.layout;
    return {layout.format, layout.find(Role::time) != nullptr, layout.find(Role::prediction) != nullptr};
  }

 private:
  void parse(std::string_view line, std::vector<Request>& batch) override {
    if (lines().number() < plan_.first_line || line == plan_.header) return;
    if (plan_.layout.from_tracer && is_remark(line)) return;
    if (is_separator_row(line)) return;
    const Fields fields = splitter_.split(line);
    if (plan_.list) {
      for (const std::string_view& field : fields) parser_.parse({&field, 1}, batch);
      return;
    }
    const RowKind kind = parser_.parse(fields, batch);
    if (kind == RowKind::other_operation) count_other_operation();
    if (kind == RowKind::no_operation) ++without_operation_;
  }

  bool is_remark(std::string_view line) {
    const bool lost = line.starts_with("Possibly lost ") ||
                      line.find(" events on CPU #") != std::string_view::npos ||
                      line.starts_with("WARNING: ");
    if (lost) warn_of_lost_events();
    return lost || is_tracers_remark(line);
  }

  void finish(std::vector<Request>& /*batch*/) override {
    context().warn_left_out(lines().input().name(), "rows with no operation", without_operation_);
  }

  TablePlan plan_;
  Splitter splitter_;
  RowParser parser_;
  uint64_t without_operation_ = 0;
};

class CsvWriter final : public TraceWriter {
 public:
  CsvWriter(Output& output, const TraceInfo& info) : output_(output), info_(info) {}

  void write(std::span<const Request> requests) override {
    fmt::memory_buffer text;
    const auto out = fmt::appender(text);
    for (const Request& request : requests) {
      if (request.lost > 0) continue;
      if (!std::exchange(started_, true)) write_header(request.by_page);
      if (info_.timed) fmt::format_to(out, "{},", request.time);
      fmt::format_to(out, "{},{},{}", request.write ? 'W' : 'R', volume(request.volume), request.offset);
      if (!request.by_page) fmt::format_to(out, ",{}", request.length);
      if (info_.predicted) text.push_back(',');
      if (request.prediction == Request::kNeverAgain) fmt::format_to(out, "never");
      if (request.prediction < Request::kNoPrediction) fmt::format_to(out, "{}", request.prediction);
      text.push_back('\n');
    }
    output_.write({text.data(), text.size()});
  }

  void finish() override {
    if (!started_) write_header(false);
  }

 private:
  void write_header(bool by_page) {
    output_.write(fmt::format("{}op,volume,{}{}\n", info_.timed ? "time_ns," : "",
                              by_page ? "page" : "offset,size", info_.predicted ? ",prediction" : ""));
  }

  const std::string& volume(uint32_t index) {
    while (volumes_.size() <= index) {
      // A field cannot span lines here, and loses the blanks at its ends.
      const std::string& name = info_.volumes[volumes_.size()];
      volumes_.push_back(csv_field(percent_encoded(name, trim(name) == name ? "" : " ")));
    }
    return volumes_[index];
  }

  Output& output_;
  const TraceInfo& info_;
  std::vector<std::string> volumes_;
  bool started_ = false;
};

class PagesWriter final : public TraceWriter {
 public:
  PagesWriter(Output& output, uint32_t page_shift) : output_(output), page_shift_(page_shift) {}

  void write(std::span<const Request> requests) override {
    fmt::memory_buffer text;
    for (const Request& request : requests) {
      const PageRun pages = request.page_ids(page_shift_);
      for (uint64_t i = 0; i < pages.count; ++i) fmt::format_to(fmt::appender(text), "{}\n", pages.first + i);
      output_.write({text.data(), text.size()});
      text.clear();
    }
  }

 private:
  Output& output_;
  uint32_t page_shift_;
};

}  // namespace

std::unique_ptr<FileReader> read_table(Lines lines, const std::vector<SampleLine>& sample,
                                       TraceContext& context) {
  const bool empty = std::ranges::all_of(sample, &SampleLine::comment);
  const TablePlan plan = empty ? TablePlan() : detect_table(lines, sample, context);
  return std::make_unique<TableReader>(std::move(lines), context, plan);
}

std::unique_ptr<TraceWriter> write_csv(Output& output, const TraceInfo& info, uint32_t /*page_shift*/) {
  return std::make_unique<CsvWriter>(output, info);
}

std::unique_ptr<TraceWriter> write_pages(Output& output, const TraceInfo& /*info*/, uint32_t page_shift) {
  return std::make_unique<PagesWriter>(output, page_shift);
}

}  // namespace pagecast
