#include "trace/formats/block_events.hpp"

#include <absl/strings/str_split.h>
#include <fmt/core.h>

#include <cassert>

#include "trace/text/row.hpp"
#include "trace/text/values.hpp"

namespace pagecast {

bool BlockEvents::add(size_t kind, const Request& request, std::vector<Request>& batch) {
  constexpr size_t kMaxHeld = 500'000;
  if (kind < best_) {
    if (decided_) return false;
    held_.clear();
    best_ = kind;
  }
  if (kind != best_) return true;
  (decided_ ? batch : held_).push_back(request);
  if (best_ == 0 || held_.size() == kMaxHeld) finish(batch);
  return true;
}

std::string BlockEvents::too_late(size_t kind) const {
  return fmt::format(
      "{} events begin only here, long after {} events (keep one kind, with blkparse -a or grep)",
      kinds_[kind], kinds_[best_]);
}

void BlockEvents::finish(std::vector<Request>& batch) {
  if (held_.empty()) return;
  context_.assume(std::string(kinds_[best_]) + " events are the requests; sectors are 512 bytes");
  batch.insert(batch.end(), held_.begin(), held_.end());
  held_ = std::vector<Request>();
  decided_ = true;
}

void split_event(std::string_view line, std::vector<std::string_view>& words) {
  words.clear();
  for (const absl::string_view word : absl::StrSplit(absl::string_view(line.data(), line.size()),
                                                     absl::ByAnyChar(" \t;\""), absl::SkipEmpty()))
    words.emplace_back(word.data(), word.size());
}

std::optional<Request> parse_block_request(std::string_view letters, Fields extent) {
  assert(extent.empty() || extent.size() == 3);
  // Z marks the commands of zoned devices, whose sector is the zone's, and the writing of zeros.
  const bool zoned = letters.size() <= 5 && letters.find('Z') < 3;
  const auto operation = zoned ? Operation::other : parse_operation(letters);
  if (!operation) throw BadRow("expected letters such as R or WS, found " + in_quotes(letters));
  if (extent.empty() || *operation == Operation::other) return {};
  const auto sector = parse_whole(extent[0]);
  const auto sectors = parse_whole(extent[2]);
  // A flush is a write of nothing.
  if (sectors == 0U) return {};
  if (!sector || !sectors || std::max(*sector, *sectors) > UINT64_MAX / kSectorBytes) {
    throw BadRow("expected sector + sectors, found " +
                 in_quotes(std::string_view(extent[0].begin(), extent[2].end())));
  }
  const Request request{.offset = *sector * kSectorBytes,
                        .length = *sectors * kSectorBytes,
                        .write = *operation == Operation::write};
  check_extent(request);
  return request;
}

}  // namespace pagecast
