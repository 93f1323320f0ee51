#include "trace/open.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <array>
#include <cassert>
#include <cstring>
#include <filesystem>

#include "base/process.hpp"
#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/formats/formats.hpp"
#include "trace/merge.hpp"
#include "trace/text/encoding.hpp"
#include "trace/text/known_tables.hpp"

namespace pagecast {
namespace {

struct BinaryFormat {
  std::string_view name;
  bool (*recognises)(std::string_view start);
  std::unique_ptr<FileReader> (*open)(Input, TraceContext&);
};

struct TextFormat {
  std::string_view name;
  bool (*recognises)(const std::vector<SampleLine>&);
  std::unique_ptr<FileReader> (*open)(Lines, const std::vector<SampleLine>&, TraceContext&);
};

// These are tried in order. Text that none of them recognises is read as a table.
constexpr std::array<BinaryFormat, 4> kBinaryFormats = {
    {{"native", looks_like_native, read_native},
     {"blktrace", looks_like_blktrace, read_blktrace},
     {"vscsi", looks_like_vscsi, read_vscsi},
     {"oracleGeneral", looks_like_oracle_general, read_oracle_general}}};
constexpr std::array<TextFormat, 7> kTextFormats = {{{"fio", looks_like_fio, read_fio},
                                                     {"blkparse", looks_like_blkparse, read_blkparse},
                                                     {"strace", looks_like_strace, read_strace},
                                                     {"ftrace", looks_like_ftrace, read_ftrace},
                                                     {"perf", looks_like_ftrace, read_ftrace},
                                                     {"slower", looks_like_slower, read_slower},
                                                     {"lackey", looks_like_lackey, read_lackey}}};

/// Returns what to tell the user about a binary file that is in none of kBinaryFormats.
std::string advice_on_binary(std::string_view start) {
  constexpr size_t kTarMagicAt = 257;
  if (start.starts_with("PERFILE2")) return "turn it into text with perf script";
  if (start.starts_with("\x17\x08\x44tracing")) return "turn it into text with trace-cmd report";
  if (start.starts_with("PAR1") || start.starts_with("\x93NUMPY")) return "save it as CSV";
  if (start.size() > kTarMagicAt && start.substr(kTarMagicAt).starts_with("ustar"))
    return "unpack it with tar";
  return "it is in none of the formats " + join_names(kBinaryFormats) + ", so write its requests as a table";
}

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

std::unique_ptr<FileReader> open_one(const std::string& path, TraceContext& context) {
  Input input = open_input(path);
  const std::string given = context.options().columns.empty() ? context.options().format : "table";
  const std::string_view start = input.peek(4096);
  for (const BinaryFormat& format : kBinaryFormats) {
    if (given.empty() ? format.recognises(start) : given == format.name)
      return format.open(std::move(input), context);
  }
  const std::string advice = advice_on_binary(start);
  Lines lines(decode_text(std::move(input), advice));
  const std::vector<SampleLine> sample = lines.sample();
  for (const TextFormat& format : kTextFormats) {
    if (given.empty() ? format.recognises(sample) : given == format.name)
      return format.open(std::move(lines), sample, context);
  }
  return read_table(std::move(lines), sample, context);
}

}  // namespace

std::string input_format_names() {
  return join_names(kBinaryFormats) + ", " + join_names(kTextFormats) + ", csv, " + layout_names();
}

bool is_native_log(UniqueFd fd, const std::string& name) try {
  return looks_like_native(open_input(std::move(fd), name).peek(4096));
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
