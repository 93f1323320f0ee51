#pragma once

#include <array>
#include <optional>
#include <span>

#include "trace/context.hpp"
#include "trace/text/fields.hpp"

/// What the readers of Linux's block events share, whichever tool recorded them.
namespace pagecast {

/// Picks the events that count as requests. One request passes through several kinds of event, so only the
/// best kind that the trace has is counted. Events of a lesser kind are held back until it is unlikely that a
/// better one will turn up.
class BlockEvents {
 public:
  /// `kinds` names the kinds of event, best first. It and `context` must outlive this object.
  BlockEvents(std::span<const std::string_view> kinds, TraceContext& context)
      : kinds_(kinds), context_(context), best_(kinds.size()) {}

  /// Appends the request, and any that were held back, to `batch` if they are known to count. Returns false,
  /// appending none, if `kind` is better than a kind that has been counted already.
  [[nodiscard]] bool add(size_t kind, const Request& request, std::vector<Request>& batch);
  /// Returns the cause to report when add() has returned false.
  std::string too_late(size_t kind) const;
  /// Appends the requests that were held back.
  void finish(std::vector<Request>& batch);

  /// Returns whether this is the best kind seen so far.
  bool counts(size_t kind) const { return kind == best_; }

 private:
  std::span<const std::string_view> kinds_;
  TraceContext& context_;
  std::vector<Request> held_;
  size_t best_;
  bool decided_ = false;
};

/// blktrace's letters for queued, issued, inserted and completed, best first.
inline constexpr std::array<std::string_view, 4> kBlktraceActions = {"Q", "D", "I", "C"};

/// Cuts a line at blanks. Quotes count as blanks too, since a process's name may hold a single one.
void split_event(std::string_view line, std::vector<std::string_view>& words);

/// Returns the request for an operation's letters, such as "WS", and the words "sector + sectors". Returns
/// nothing if no data is read or written, which an empty `extent` means too. Throws BadRow.
std::optional<Request> parse_block_request(std::string_view letters, Fields extent);

}  // namespace pagecast
