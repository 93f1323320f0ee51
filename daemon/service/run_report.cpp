#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <numeric>

#include "base/units.hpp"
#include "service/shimmed_run.hpp"

namespace pagecast {
namespace {

using protocol::Reason;

std::string_view remedy_for(Reason reason) {
  switch (reason) {
    case Reason::open_for_writing:
      return "open it read-only, or try --relaxed PATH";
    case Reason::no_lease:
      return "use a daemon that runs as root or as the file's owner";
    case Reason::file_system:
      return "try --relaxed PATH";
    case Reason::descriptor:
      return "turn off direct I/O";
    case Reason::no_memory:
      return "raise --cache-size";
    case Reason::excluded:
      return "see --include and --exclude";
    default:
      return "see pagecast doctor";
  }
}

}  // namespace

std::string RunReport::line() const {
  constexpr std::string_view kSteer = "(try pagecast attach --steer)";
  const uint64_t served = bytes[0];
  const uint64_t all = std::accumulate(bytes.begin(), bytes.end(), uint64_t{0});
  if (processes == 0)
    return fmt::format("served nothing: the program is static or set-user-ID, and ignores the shim {}",
                       kSteer);
  std::string text = "served nothing";
  if (served > 0) {
    text = fmt::format("served {} of {} read, with {} hits", format_size(served), format_size(all),
                       format_share(hits, hits + misses));
  }
  const auto chief = std::max_element(bytes.begin() + 1, bytes.begin() + protocol::kReasonTexts.size());
  if (*chief > all / 100) {
    const auto reason = static_cast<size_t>(chief - bytes.begin());
    return fmt::format("{}; {} went to the kernel: {} ({})", text, format_size(*chief),
                       protocol::kReasonTexts[reason].meaning, remedy_for(static_cast<Reason>(reason)));
  }
  // Most programs read or map a few small files as they start.
  if (served >= kMiB) return text;
  if (mapped_files > 0)
    return fmt::format("{}; the program reads files through mmap, which the shim cannot see {}", text,
                       kSteer);
  if (stdio_files > 0)
    return fmt::format("{}; the program reads files through stdio, which the shim cannot see {}", text,
                       kSteer);
  return served > 0
             ? text
             : fmt::format("{}: the program read no regular file through the C library {}", text, kSteer);
}

std::string RunReport::json() const {
  nlohmann::ordered_json report = {
      {"status", status}, {"processes", processes},       {"cache_bytes", bytes[0]},   {"hits", hits},
      {"misses", misses}, {"mapped_files", mapped_files}, {"stdio_files", stdio_files}};
  for (size_t reason = 1; reason < protocol::kReasonTexts.size(); ++reason)
    report["kernel_bytes"][std::string(protocol::kReasonTexts[reason].key)] = bytes[reason];
  return report.dump() + '\n';
}

}  // namespace pagecast
