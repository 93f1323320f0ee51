#pragma once

#include <bitset>
#include <functional>
#include <limits>
#include <span>
#include <vector>

#include "base/random.hpp"
#include "predict/streams/deltas.hpp"
#include "predict/streams/history.hpp"
#include "predict/streams/success_rates.hpp"

namespace pagecast {

/// How a stream continues: with the pages that follow, with those that precede, by a pattern of distances, or
/// in an order that was read before.
enum class StreamKind : uint8_t { forward, backward, deltas, history };
inline constexpr size_t kStreamKinds = 4;
using StreamKinds = std::bitset<kStreamKinds>;

/// Follows any number of interleaved streams of requests, and says what each will ask for next.
/// Single-threaded, with bounded memory.
class StreamModel {
 public:
  /// Identifies one expected request of one stream, for `awaits`.
  struct Ticket {
    uint16_t stream = 0;
    uint16_t generation = 0;
    uint32_t step = 0;
  };

  /// Pages that a stream is expected to read, and the chance that it will.
  struct Forecast {
    PageRun pages;
    float chance = 0;
    uint32_t distance = 0;  ///< accesses that are expected before these
    Ticket ticket;
    StreamKind kind = StreamKind::forward;
  };

  /// What the model needs to know of the cache.
  struct CacheView {
    Time now = 0;
    uint32_t patience = 0;        ///< accesses after which a guess is of no use
    uint32_t reach = 0;           ///< accesses that a stream may be ahead
    bool whole_requests = false;  ///< its next request may be named in full, even if that is beyond the reach
    bool plain_hit = false;       ///< the current request needed no prefetch
    float least_chance = 0;       ///< less likely pages are not forecast
    float least_chance_to_follow = 0;       ///< nor is any page of a stream that is less likely to go on
    std::function<bool(PageId)> would_hit;  ///< whether a page is resident, and not merely prefetched
    /// By kind: what the model's own chances are multiplied by.
    std::array<float, kStreamKinds> trust{1, 1, 1, 1};
    /// What a page adds to a read of the device, as a share of a read of its own. A request that can share a
    /// read with the one before it needs less than `least_chance`.
    float page_cost = 1;
  };

  /// Follows only streams of the given `kinds`. The history holds `history` requests.
  StreamModel(size_t history, StreamKinds kinds);

  /// Learns from a request, and appends to `forecasts` the pages that it makes likely. A stream does not
  /// repeat the steps that it has already forecast. Requires that `view.would_hit` is set.
  void observe(const PageRun& request, SourceId source, const CacheView& view,
               std::vector<Forecast>& forecasts);
  /// Puts requests into the history, as if one source had made them.
  void recall(std::span<const PageRun> order) {
    for (const PageRun& request : order) history_.add(request, std::numeric_limits<SourceId>::max(), 0);
  }
  /// Starts loading into the processor's cache what requests for these pages will look at.
  void preload(std::span<const PageId> upcoming) const;
  /// Whether the ticket's stream still exists and has not yet reached the ticket's request.
  bool awaits(const Ticket& ticket) const;
  /// Whether orders repeat that are longer than the history.
  bool overflows() const { return history_.overflows(); }

 private:
  /// One request of a stream, real or foreseen, and what it takes to foresee the next.
  struct Cursor {
    PageRun request;
    uint32_t step = 0;  ///< the pages of all requests so far, this one included; wraps
    RequestHistory::Position position = 0;
    Deltas::Pair deltas;
  };

  struct Stream {
    Cursor taken;
    Cursor named;
    PageId guessed = 0;
    Time last_taken = 0;
    float pace = 1;  ///< its share of all recent accesses
    uint32_t streak = 0;
    SuccessRates::Category guess;  ///< of its next request
    uint16_t generation = 0;
    StreamKind kind = StreamKind::forward;
    bool uncounted = false;  ///< its guess has yet to be counted
    bool guessed_a_hit = false;
    bool recently_confirmed = false;
  };

  /// Filed under the page with which a stream is expected to go on.
  struct Expectation {
    uint32_t tag;
    Ticket ticket;
  };

  /// What the streams say about the current request. A stream's guess is rated by how the others agree.
  struct Evidence {
    uint32_t run_grade = 0;      ///< how long the forward run has been right, from 0 to 3
    uint32_t history_grade = 0;  ///< the same for the stream that follows the history
    PageId history_next = 0;     ///< the page that the history expects next, or 0
  };

  static constexpr size_t kStreams = 4096;
  static constexpr size_t kSources = 1024;
  static constexpr size_t kExpectedPages = 1 << 13;

  Expectation& expectation(PageId page, StreamKind kind);
  void expect(const Stream& stream, const Cursor& cursor);
  Ticket ticket_of(const Stream& stream, const Cursor& cursor) const;
  const Expectation* find(PageRun request, StreamKind kind);
  bool take_permission_to_start(StreamKind kind);
  Stream& start(StreamKind kind, const Cursor& cursor, Time now);
  bool confirm(Stream& stream, uint32_t step, PageRun request, const CacheView& view);
  void count_guess(Stream& stream);
  bool advance(StreamKind kind, Cursor& cursor) const;
  uint64_t detail_of(const Stream& stream, const Cursor& next, const Evidence& evidence) const;
  /// A stream that follows the history adds its guess to `evidence`, so it must guess first.
  void guess(Stream& stream, Evidence& evidence, const CacheView& view, std::vector<Forecast>& forecasts);
  void name_ahead(Stream& stream, float first_chance, float chance, const CacheView& view,
                  std::vector<Forecast>& forecasts);

  StreamKinds kinds_;
  RequestHistory history_;
  Deltas deltas_;
  SuccessRates success_rates_;
  LazyArray<Stream> streams_{kStreams};
  LazyArray<std::array<Expectation, kStreamKinds>> expected_{kExpectedPages};
  /// For each kind: how many new streams may go unconfirmed before only a sample is started.
  std::array<int32_t, kStreamKinds> starts_left_{};
  Random random_{3};
  size_t hand_ = 0;
  LazyArray<PageRun> latest_{kSources};  // the request of each source
  PageRun previous_;                     // of the current request's source
};

}  // namespace pagecast
