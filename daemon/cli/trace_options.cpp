#include "cli/trace_options.hpp"

#include <filesystem>

#include "base/units.hpp"
#include "common/error.hpp"
#include "trace/text/layout.hpp"

namespace pagecast {

void declare_trace_options(Arguments& arguments, TraceOptions& options, uint32_t& page_shift) {
  arguments.operands("TRACE", "Files or folders, or - for standard input; plain, gzip, xz or zstd",
                     options.paths,
                     /*required=*/true);
  arguments.text("--format", "NAME", "One of " + input_format_names() + " (default: detected)",
                 options.format);
  arguments.text("--columns", "A,B,..", "Of any other table: " + column_names(), options.columns);
  arguments.text("--time-unit", "UNIT", "s, ms, us, 100ns or ns, for a time column that does not say",
                 options.time_unit);
  arguments.flag("--count-pc", "In a Pin or lackey trace, count the program counter's page too",
                 options.count_pc);
  arguments.flag("--skip-bad-rows", "Count broken rows and go on", options.skip_bad_rows);
  arguments.option("--page-size", "SIZE", "Default: 4KiB",
                   [&page_shift](const std::string& text) { page_shift = parse_page_shift(text, 64, kGiB); });
}

void refuse_to_overwrite(const TraceOptions& options, const std::string& output) {
  for (const std::string& input : options.paths) {
    std::error_code missing;
    if (output != "-" && std::filesystem::is_regular_file(output, missing) &&
        std::filesystem::equivalent(input == "-" ? "/dev/stdin" : input, output, missing)) {
      throw UsageError(output + " is also the input; choose another name");
    }
  }
}

}  // namespace pagecast
