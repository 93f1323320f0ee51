#include "tools/run/run_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "base/units.hpp"
#include "report/words.hpp"
#include "scout/report.hpp"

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
  std::string text = without_shim ? "ran the program alone" : describe_reads();
  if (const std::string ahead = describe_scouting(scouted); !ahead.empty())
    text += "; fetched ahead by " + ahead;
  for (const std::string& note : notes) text += "; " + note;
  return text;
}

std::string RunReport::describe_reads() const {
  // A scout needs no sight of the reads. Where it has helped, steering has not been shown to do better.
  const bool was_scouted =
      std::ranges::any_of(scouted.parts, [](const auto& part) { return part.fetched >= kMiB; });
  const std::string_view steer = was_scouted ? "" : " (try pagecast attach --steer)";
  if (processes == 0)
    return fmt::format("served nothing: the program is static or set-user-ID, and ignores the shim{}", steer);
  std::string text = "served nothing from the cache";
  if (managed_bytes > 0) {
    text = fmt::format("served {} from the cache ({} of it there from an earlier read)",
                       format_size(managed_bytes), format_share(hits, hits + prefetched + misses));
  }
  text += fmt::format(", steered {}, passed {} to the kernel", format_size(steered_bytes),
                      format_size(passed_bytes));
  // What a scout has saved is known only in bytes, which follow.
  if (stalls_avoided > 0 || scouted == ScoutCounts())
    text += "; " + counted(stalls_avoided, "stall") + " avoided";
  if (hints && hints->read > 0) {
    text += fmt::format("; the log foresaw {} of the reads{}", format_share(hints->foreseen, hints->read),
                        2 * hints->foreseen < hints->read ? " (record it again)" : "");
  }
  if (cache_size_to_try > 0)
    text += fmt::format("; the managed cache would gain on its rereads (try --cache-size {}MiB)",
                        cache_size_to_try / kMiB);
  if (found_barred_process) text += "; the cache does not serve a process that has Go or io_uring in it";

  const uint64_t seen = managed_bytes + steered_bytes + passed_bytes;
  const auto largest =
      std::max_element(refused_bytes.begin() + 1, refused_bytes.begin() + protocol::kReasonTexts.size());
  if (*largest > seen / 100) {
    const auto reason = static_cast<size_t>(largest - refused_bytes.begin());
    text += fmt::format("; the cache declined {}: {} ({})", format_size(*largest),
                        protocol::kReasonTexts[reason].meaning, remedy_for(static_cast<Reason>(reason)));
  }
  // As a process starts, the loader and the C library read a few small files.
  constexpr uint64_t kAtEachStart = 32 * kKiB;
  if (unseen_bytes > processes * kAtEachStart && unseen_bytes > seen / 100) {
    text +=
        fmt::format("; {} more passed the shim by, through {}{}", format_size(unseen_bytes),
                    stdio_files > 0 ? "stdio or a static program" : "a static program or other means", steer);
  } else if (mapped_files > 0 && seen < kMiB) {
    text += fmt::format("; the program reads files through mmap, which the shim cannot see{}", steer);
  }
  return text;
}

std::string RunReport::json() const {
  nlohmann::ordered_json report = {{"status", status},
                                   {"processes", processes},
                                   {"bytes",
                                    {{"passed", passed_bytes},
                                     {"steered", steered_bytes},
                                     {"managed", managed_bytes},
                                     {"unseen", unseen_bytes}}},
                                   {"stalls_avoided", stalls_avoided},
                                   {"advised_bytes", advised_bytes},
                                   {"cache_bytes", managed_bytes},
                                   {"hits", hits},
                                   {"prefetched", prefetched},
                                   {"misses", misses},
                                   {"mapped_files", mapped_files},
                                   {"stdio_files", stdio_files},
                                   {"cache_barred", found_barred_process},
                                   {"cache_size_to_try", cache_size_to_try},
                                   {"fetched_ahead", scouting_json(scouted)},
                                   {"notes", notes}};
  for (size_t reason = 1; reason < protocol::kReasonTexts.size(); ++reason)
    report["kernel_bytes"][std::string(protocol::kReasonTexts[reason].key)] = refused_bytes[reason];
  if (hints) {
    report["hints"] = {
        {"read_bytes", hints->read}, {"foreseen_bytes", hints->foreseen}, {"advised_bytes", hints->advised}};
  }
  return with_controls_escaped(report.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace)) + '\n';
}

}  // namespace pagecast
