// Every request starts a stream of each kind that it does not continue. A stream is filed under the next
// few requests that it expects, so it is found in one look-up, and survives skips and slight reordering.
//
// Each stream guesses its next request, whether or not that is fetched, and the outcomes give the chance
// that a stream of that category goes on. Further requests are named while the product of those chances is
// high enough, and no further ahead than twice what the stream has read.

#include "predict/streams/stream_model.hpp"

#include <cassert>
#include <cmath>

#include "base/units.hpp"
#include "predict/math/log_step.hpp"

namespace pagecast {
namespace {

/// An established stream is filed under so many of its next requests.
constexpr int kTolerance = 3;
constexpr uint32_t kEstablished = 2;
constexpr uint32_t kLongRun = 256;
/// Where new streams of a kind come to nothing, only one in kSampledStarts is started, which saves most
/// of the work. Each stream that foresees a miss pays for kStartsEarned more.
constexpr int32_t kMostStarts = 4096;
constexpr int32_t kStartsEarned = 32;
constexpr uint64_t kSampledStarts = 16;

bool is_run(StreamKind kind) { return kind == StreamKind::forward || kind == StreamKind::backward; }
bool is_after(uint32_t step, uint32_t other) { return static_cast<int32_t>(step - other) > 0; }
PageId key_of(PageRun request, StreamKind kind) {
  return kind == StreamKind::backward ? request.end() - 1 : request.first;
}

/// A run's steps are its pages' own numbers, so that requests of any size fall into place.
uint32_t run_step(PageRun request, StreamKind kind) {
  return static_cast<uint32_t>(kind == StreamKind::forward ? request.end() : 0 - request.first);
}

/// Adds pages that lie at either end, up to the size of one read of a device.
bool join(StreamModel::Forecast& forecast, PageRun more) {
  constexpr uint64_t kLongest = 128;
  PageRun& pages = forecast.pages;
  if (pages.count >= kLongest || (more.first != pages.end() && more.end() != pages.first)) return false;
  pages = {std::min(pages.first, more.first), pages.count + more.count};
  return true;
}

/// What `next` costs if it is read together with `last`, against a read of its own.
float share_of_price(PageRun last, PageRun next, float page_cost) {
  // Each read of so many pages has its own price too.
  constexpr float kPagesPerRead = 32;
  const uint64_t added =
      std::max(next.first > last.first ? next.end() - last.end() : last.first - next.first, next.count);
  return std::min(static_cast<float>(added) * (page_cost + 1 / kPagesPerRead) /
                      (1 + static_cast<float>(next.count - 1) * page_cost),
                  1.F);
}

}  // namespace

StreamModel::StreamModel(size_t history, StreamKinds kinds) : kinds_(kinds), history_(history) {
  starts_left_.fill(kMostStarts);
}

void StreamModel::preload(std::span<const PageId> upcoming) const {
  for (const PageId page : upcoming) {
    history_.preload(page);
    preload_line(&expected_[mix(page) % kExpectedPages]);
  }
}

bool StreamModel::take_permission_to_start(StreamKind kind) {
  int32_t& left = starts_left_[static_cast<size_t>(kind)];
  return left > 0 ? left-- > 0 : random_.below(kSampledStarts) == 0;
}

StreamModel::Expectation& StreamModel::expectation(PageId page, StreamKind kind) {
  // The kinds share a cache line, in an order that varies, so that a single kind can use all of the table.
  return expected_[mix(page) % kExpectedPages]
                  [((mix(page) >> 62) + static_cast<size_t>(kind)) % kStreamKinds];
}

StreamModel::Ticket StreamModel::ticket_of(const Stream& stream, const Cursor& cursor) const {
  return {static_cast<uint16_t>(&stream - &streams_[0]), stream.generation, cursor.step};
}

void StreamModel::expect(const Stream& stream, const Cursor& cursor) {
  const PageId key = key_of(cursor.request, stream.kind);
  const Expectation fresh{tag_of(key), ticket_of(stream, cursor)};
  Expectation& filed = expectation(key, stream.kind);
  // Of two visits to one page the sooner counts, and a new stream leaves the page to one that awaits it.
  if (filed.tag == fresh.tag && awaits(filed.ticket)) {
    const bool own = filed.ticket.stream == fresh.ticket.stream;
    if (own ? is_after(fresh.ticket.step, filed.ticket.step)
            : streams_[filed.ticket.stream].streak > stream.streak + kEstablished)
      return;
  }
  filed = fresh;
}

const StreamModel::Expectation* StreamModel::find(PageRun request, StreamKind kind) {
  PageId key = key_of(request, kind);
  // Requests that are not page-aligned start in the page where the last one ended.
  for (int tries = is_run(kind) && request.count > 1 ? 2 : 1; tries > 0; --tries) {
    const Expectation& found = expectation(key, kind);
    if (found.tag == tag_of(key) && streams_[found.ticket.stream].generation == found.ticket.generation)
      return &found;
    key += kind == StreamKind::forward ? 1 : -1;
  }
  return nullptr;
}

bool StreamModel::awaits(const Ticket& ticket) const {
  const Stream& stream = streams_[ticket.stream];
  return stream.generation == ticket.generation && is_after(ticket.step, stream.taken.step);
}

StreamModel::Stream& StreamModel::start(StreamKind kind, const Cursor& cursor, Time now) {
  do hand_ = (hand_ + 1) % kStreams;
  while (std::exchange(streams_[hand_].recently_confirmed, false));
  Stream& stream = streams_[hand_];
  count_guess(stream);
  stream.taken = stream.named = cursor;
  stream.last_taken = now;
  stream.pace = 1;
  stream.streak = 0;
  ++stream.generation;
  stream.kind = kind;
  return stream;
}

void StreamModel::count_guess(Stream& stream) {
  if (std::exchange(stream.uncounted, false)) success_rates_.on_guess(stream.guess);
}

bool StreamModel::advance(StreamKind kind, Cursor& cursor) const {
  PageRun& request = cursor.request;
  if (is_run(kind)) {
    request.first += kind == StreamKind::forward ? request.count : -request.count;
  } else if (kind == StreamKind::deltas) {
    const uint64_t delta = deltas_.after(cursor.deltas);
    if (delta == 0) return false;
    cursor.deltas = {delta, cursor.deltas.latest};
    request.first += delta;
  } else {
    const RequestHistory::Position next = history_.after(cursor.position);
    if (next == 0) return false;
    cursor.position = next;
    request = {history_.at(next).first, history_.at(next).pages};
  }
  cursor.step += static_cast<uint32_t>(request.count);
  return true;
}

/// False if the stream cannot be brought to that request.
bool StreamModel::confirm(Stream& stream, uint32_t step, PageRun request, const CacheView& view) {
  // Only guesses of missing pages show what a fetch gains: a hot page comes again by chance.
  const bool informative = !stream.guessed_a_hit && (request.contains(stream.guessed) || !view.plain_hit);
  const Time waited = view.now - stream.last_taken;
  const bool timely = waited <= view.patience + stream.taken.request.count;
  // Threads read in bursts, so it takes many steps to tell a stream's share.
  const auto spacing = static_cast<float>(std::max(ratio(waited, step - stream.taken.step), 1.0));
  stream.pace =
      1 / std::lerp(1 / stream.pace, spacing, 1 / static_cast<float>(std::min(stream.streak + 1, 32U)));
  if (is_run(stream.kind)) {
    stream.taken = {request, run_step(request, stream.kind)};
  } else {
    while (is_after(step, stream.taken.step) && advance(stream.kind, stream.taken)) {
    }
    if (stream.taken.request.first != request.first) return false;
    stream.taken.request = request;
  }
  stream.last_taken = view.now;
  count_guess(stream);
  if (timely && informative) success_rates_.on_confirmed(stream.guess);
  int32_t& starts = starts_left_[static_cast<size_t>(stream.kind)];
  if (timely && informative) starts = std::min(starts + kStartsEarned, kMostStarts);
  stream.streak = timely ? stream.streak + 1 : stream.streak / 2;
  stream.recently_confirmed = true;
  return true;
}

[[gnu::flatten]] void StreamModel::observe(const PageRun& request, SourceId source, const CacheView& view,
                                           std::vector<Forecast>& forecasts) {
  assert(view.would_hit);
  previous_ = latest_[source % kSources];
  // Small reads within one page are one request.
  if (request.count == 1 && request.first == previous_.end() - 1) return;
  std::array<Stream*, kStreamKinds> going{};
  StreamKinds wanted = kinds_;
  for (size_t index = 0; index < kStreamKinds; ++index) {
    const Expectation* found = find(request, static_cast<StreamKind>(index));
    if (found == nullptr) continue;
    Stream& stream = streams_[found->ticket.stream];
    const uint32_t step = is_run(stream.kind) ? run_step(request, stream.kind) : found->ticket.step;
    if (is_after(step, stream.taken.step)) {
      if (confirm(stream, step, request, view)) going[index] = &stream;
    } else if (stream.streak >= kEstablished && stream.taken.step - step < kTolerance * request.count &&
               view.now - stream.last_taken <= 2 * kTolerance * request.count) {
      // A straggler of a stream that has moved on.
      wanted.reset(index);
    }
  }
  auto& [forward, backward, patterned, repeating] = going;
  const auto grade = [](const Stream* stream) { return stream ? std::min(log_step(stream->streak), 3U) : 0; };
  const auto wants = [&](StreamKind kind) {
    return going[static_cast<size_t>(kind)] == nullptr && wanted[static_cast<size_t>(kind)] &&
           take_permission_to_start(kind);
  };
  Evidence evidence{.run_grade = grade(forward), .history_grade = grade(repeating)};
  const RequestHistory::Position before = history_.add(request, source, evidence.history_grade);
  // What a run or the history explains well needs no other explanation.
  const bool explained =
      patterned == nullptr && std::max({evidence.run_grade, grade(backward), evidence.history_grade}) == 3;
  const Deltas::Pair pair = explained ? Deltas::Pair() : deltas_.add(request.first, source);
  if (before != 0 && wants(StreamKind::history) && history_.has(before, request.first))
    repeating = &start(StreamKind::history, {request, 0, before}, view.now);
  if (!explained && !(evidence.run_grade + grade(backward) > 0 && pair.latest == pair.before) &&
      wants(StreamKind::deltas) && deltas_.after(pair) != 0)
    patterned = &start(StreamKind::deltas, {.request = request, .deltas = pair}, view.now);
  if (wants(StreamKind::forward))
    forward = &start(StreamKind::forward, {request, run_step(request, StreamKind::forward)}, view.now);
  // Runs backward are rare, so only a step down starts one.
  if (previous_.first - request.end() + 1 <= 1 && wants(StreamKind::backward))
    backward = &start(StreamKind::backward, {request, run_step(request, StreamKind::backward)}, view.now);

  // A long run needs no second opinion.
  for (Stream* stream : {forward, backward}) {
    if (stream != nullptr && stream->streak >= kLongRun) going = {stream};
  }
  for (Stream* stream : {repeating, forward, backward, patterned}) {
    if (stream != nullptr) guess(*stream, evidence, view, forecasts);
  }
  latest_[source % kSources] = request;
}

uint64_t StreamModel::detail_of(const Stream& stream, const Cursor& next, const Evidence& evidence) const {
  const PageRun& request = stream.taken.request;
  const bool adjacent = next.request.first - request.end() + 1 <= 1;
  if (stream.kind == StreamKind::history) {
    return combine(0, history_.at(next.position).foreseen, log_step(history_.age(next.position)) / 3,
                   adjacent ? 1 : 0, evidence.run_grade);
  }
  const uint32_t agreement =
      evidence.history_next == 0
          ? 0
          : (next.request.first - evidence.history_next <= 1 ? 1 : 5) + evidence.history_grade;
  if (stream.kind == StreamKind::deltas)
    return combine(1, agreement, adjacent ? 1 : 0, next.deltas.latest == next.deltas.before ? 1 : 0,
                   evidence.run_grade);
  return combine(2, agreement, log_step(static_cast<uint32_t>(request.count), 2),
                 request.count == previous_.count ? 1 : 0);
}

void StreamModel::guess(Stream& stream, Evidence& evidence, const CacheView& view,
                        std::vector<Forecast>& forecasts) {
  Cursor next = stream.taken;
  if (!advance(stream.kind, next)) return;
  stream.guessed = key_of(next.request, stream.kind);
  stream.guessed_a_hit = view.would_hit(stream.guessed);
  stream.guess =
      SuccessRates::category_of(combine(0, static_cast<uint64_t>(stream.kind), log_step(stream.streak, 1)),
                                detail_of(stream, next, evidence));
  const auto streak = static_cast<float>(stream.streak);
  const float broad = success_rates_.broad_chance(stream.guess, streak / (streak + 2));
  const float chance = success_rates_.narrow_chance(stream.guess, broad);
  stream.uncounted = !stream.guessed_a_hit;
  // Most new streams come to nothing, so their guesses count as wrong until confirmed. Those of the others
  // count when they are over, or many streams in step would all look wrong at once.
  if (stream.streak < kEstablished) count_guess(stream);
  if (stream.kind == StreamKind::history) evidence.history_next = next.request.first;
  expect(stream, next);
  const bool filed =
      is_after(stream.named.step, stream.taken.step + kTolerance * static_cast<uint32_t>(next.request.count));
  for (int more = 1;
       stream.streak >= kEstablished && !filed && more < kTolerance && advance(stream.kind, next); ++more)
    expect(stream, next);
  const float trusted = chance * view.trust[static_cast<size_t>(stream.kind)];
  if (trusted >= view.least_chance_to_follow)
    name_ahead(stream, trusted, std::min(chance, broad), view, forecasts);
}

void StreamModel::name_ahead(Stream& stream, float first_chance, float chance, const CacheView& view,
                             std::vector<Forecast>& forecasts) {
  const auto size = static_cast<uint32_t>(stream.taken.request.count);
  Cursor& named = stream.named;
  if (!is_after(named.step, stream.taken.step)) named = stream.taken;
  const uint64_t earned =
      uint64_t{size} * 2 * stream.streak + (is_run(stream.kind) && !view.whole_requests ? 1 : size);
  const auto reach = static_cast<uint32_t>(std::lrint(static_cast<float>(view.reach) * stream.pace));
  const uint64_t window = std::min<uint64_t>(earned, std::max(reach, view.whole_requests ? size : 1));
  uint32_t ahead = named.step - stream.taken.step;
  // Runs go on in batches, which the device can merge.
  if (is_run(stream.kind) && 2 * ahead > window) return;
  float likelihood =
      ahead == 0 ? first_chance
                 : first_chance * std::pow(chance, static_cast<float>(ahead) / static_cast<float>(size));
  const size_t before = forecasts.size();
  while (ahead < window) {
    Cursor next = named;
    if (is_run(stream.kind)) {
      // Part of a request would not save its stall.
      const uint64_t count = view.whole_requests ? size : std::min<uint64_t>(size, window - ahead);
      const PageId first =
          stream.kind == StreamKind::forward ? named.request.end() : named.request.first - count;
      next = {{first, count}, named.step + static_cast<uint32_t>(count)};
    } else if (!advance(stream.kind, next)) {
      return;
    }
    if (likelihood < view.least_chance * share_of_price(named.request, next.request, view.page_cost)) return;
    named = next;
    if (ahead > 0) expect(stream, named);
    PageRun pages = named.request;
    if (!view.whole_requests) pages.count = std::min(pages.count, window - ahead);
    if (forecasts.size() == before || !join(forecasts.back(), pages))
      forecasts.push_back({pages, likelihood, static_cast<uint32_t>(ratio(ahead, stream.pace))});
    forecasts.back().ticket = ticket_of(stream, named);
    forecasts.back().kind = stream.kind;
    ahead = named.step - stream.taken.step;
    likelihood *= chance;
  }
}

}  // namespace pagecast
