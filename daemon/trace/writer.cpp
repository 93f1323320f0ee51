#include "trace/writer.hpp"

#include <algorithm>
#include <array>
#include <cassert>
#include <filesystem>

#include "base/text.hpp"
#include "common/error.hpp"
#include "report/progress.hpp"
#include "trace/formats/formats.hpp"

namespace pagecast {
namespace {

constexpr std::array<OutputFormat, 6> kFormats = {{
    {"native", " .pclog ", true, true, true, write_native},
    {"csv", " .csv ", false, true, true, write_csv},
    {"fio", " .iolog .fio ", false, true, false, write_fio_2},
    {"fio3", "", false, true, false, write_fio_3},
    {"oracleGeneral", " .oraclegeneral ", true, false, false, write_oracle_general},
    {"pages", " .txt ", false, false, false, write_pages},
}};

}  // namespace

const OutputFormat& choose_output_format(std::string_view name, const std::string& path,
                                         std::string_view fallback) {
  assert(!name.empty() || !fallback.empty());
  std::filesystem::path plain = lowercase(without_compression_suffix(path));
  // As in libCacheSim's own "x.oracleGeneral.bin".
  if (plain.extension() == ".bin") plain.replace_extension();
  const std::string extension = ' ' + plain.extension().string() + ' ';
  const auto* found = std::ranges::find_if(kFormats, [&](const OutputFormat& format) {
    return name.empty() ? format.extensions.find(extension) != std::string_view::npos
                        : lowercase(format.name) == lowercase(name);
  });
  if (found != kFormats.end()) return *found;
  if (name.empty()) return choose_output_format(fallback, path, "");
  throw UsageError("--to: unknown format \"" + std::string(name) + "\" (choose from " +
                   output_format_names() + ')');
}

std::string output_format_names() { return join_names(kFormats); }

std::vector<std::string> write_trace(TraceReader& trace, const OutputFormat& format, const std::string& path,
                                     uint32_t page_shift) {
  Output output(path);
  if (format.binary && output.is_terminal()) {
    throw UsageError("the format " + std::string(format.name) +
                     " is binary: name a file with -o, or choose another with --to");
  }
  const auto writer = format.open(output, trace.info(), page_shift);
  bool has_writes = false;
  Progress progress("writing");
  for (std::vector<Request> batch; trace.read(batch);) {
    writer->write(batch);
    has_writes = has_writes || std::ranges::any_of(batch, &Request::write);
    if (!output.is_terminal()) progress.update(trace.progress());
  }
  writer->finish();
  output.close();

  std::vector<std::string> warnings;
  const std::string name(format.name);
  if (has_writes && !format.keeps_writes)
    warnings.push_back("the format " + name + " does not tell writes from reads");
  if (trace.info().predicted && !format.keeps_predictions && trace.info().format != "oracleGeneral") {
    warnings.push_back("the format " + name + " has no place for the predictions");
  }
  return warnings;
}

}  // namespace pagecast
