#include "trace/open.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <cassert>
#include <cstring>
#include <filesystem>

#include "base/process.hpp"
#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/formats/formats.hpp"
#include "trace/merge.hpp"
#include "trace/text/encoding.hpp"
#include "trace/text/layout.hpp"

namespace pagecast {
namespace {

/// Returns the usual spelling of a format's name, which may be given in any letter case.
std::string known_format(const std::string& given) {
  const std::string names = input_format_names();
  for (const std::string& name : split(names, ',')) {
    if (lowercase(trim(name)) == lowercase(given)) return std::string(trim(name));
  }
  throw UsageError("--format: unknown format \"" + given + "\" (choose from " + names + ')');
}

std::vector<std::string> files_in(const std::string& folder) {
  std::vector<std::string> files;
  for (std::filesystem::recursive_directory_iterator entry(folder), end; entry != end; ++entry) {
    if (entry->path().filename().string().starts_with('.')) {
      entry.disable_recursion_pending();
    } else if (!entry->is_directory()) {
      files.push_back(entry->path());
    }
  }
  if (files.empty()) throw Error(folder + ": the folder has no files");
  // So that part10 follows part9.
  std::ranges::sort(files, [](const auto& a, const auto& b) { return strverscmp(a.c_str(), b.c_str()) < 0; });
  return files;
}

std::unique_ptr<FileReader> open_text(Input input, TraceContext& context, const std::string& format) {
  Lines lines(decode_text(std::move(input)));
  const std::vector<SampleLine> sample = lines.sample();
  if (format == "fio" || (format.empty() && looks_like_fio(sample)))
    return read_fio(std::move(lines), sample, context);
  if (format == "blkparse" || (format.empty() && looks_like_blkparse(sample)))
    return read_blkparse(std::move(lines), context);
  return read_table(std::move(lines), sample, context);
}

std::unique_ptr<FileReader> open_one(const std::string& path, TraceContext& context) {
  Input input = open_input(path);
  const std::string format = context.options().columns.empty() ? context.options().format : "table";
  const std::string_view start = input.peek(4096);
  if (format == "native" || (format.empty() && looks_like_native(start)))
    return read_native(std::move(input), context);
  if (format == "oracleGeneral" || (format.empty() && looks_like_oracle_general(start))) {
    return read_oracle_general(std::move(input), context);
  }
  return open_text(std::move(input), context, format);
}

}  // namespace

std::string input_format_names() {
  return "native, csv, " + layout_names() + ", blkparse, fio, oracleGeneral";
}

bool is_native_log(const std::string& path) try {
  return looks_like_native(open_input(path).peek(4096));
} catch (const Error&) {
  return false;
}

std::unique_ptr<TraceReader> open_trace(TraceOptions options) {
  assert(!options.paths.empty());
  if (!options.format.empty()) options.format = known_format(options.format);
  if (!options.columns.empty()) {
    if (!options.format.empty() && options.format != "csv")
      throw UsageError("--columns describes a table of its own: leave out --format");
    layout_of_columns(options.columns);
  }
  if (std::ranges::count(options.paths, "-") > 1) throw UsageError("standard input can be read only once");
  std::vector<std::string> files;
  for (const std::string& path : options.paths) {
    const std::vector<std::string> found =
        path != "-" && std::filesystem::is_directory(path) ? files_in(path) : std::vector{path};
    files.insert(files.end(), found.begin(), found.end());
  }
  if (files.size() > 1) {
    options.needs_time = true;
    raise_to_hard_limit(RLIMIT_NOFILE);
  }

  auto context = std::make_unique<TraceContext>(std::move(options));
  std::vector<NamedReader> readers;
  readers.reserve(files.size());
  for (const std::string& file : files) readers.push_back({file, open_one(file, *context)});
  return merge(std::move(context), std::move(readers));
}

}  // namespace pagecast
