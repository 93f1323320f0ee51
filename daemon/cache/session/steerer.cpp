#include "cache/session/steerer.hpp"

namespace pagecast {
namespace {

/// The engine mirrors only the newest part of the kernel's cache. Advice for an older page that is still
/// there costs a system call, whereas a page wrongly taken to be there costs a stall.
constexpr uint32_t kMirroredPages = 16384;
/// The daemon hears of a read up to a timed wait late, in which a reader stalls about so often.
constexpr float kStallsBeforeAdvice = 8;

}  // namespace

Steerer::Steerer(const PolicySpec& policy)
    : engine_(make_policy({.evict = "lru", .prefetch = policy.prefetch == "none" ? "none" : "streams"}),
              *this, kMirroredPages) {
  engine_.set_lead(kMirroredPages / 64);
  engine_.set_lag(kStallsBeforeAdvice);
}

bool Steerer::on_read(protocol::SteeredRead read, SourceId source) {
  constexpr uint32_t kMostUnexpectedStalls = 16;
  // Stalls on pages that were read lately show that the kernel has let even those go.
  if (engine_.holds_used(read.first)) unexpected_stalls_ = read.stalled != 0 ? unexpected_stalls_ + 1 : 0;
  if (unexpected_stalls_ == kMostUnexpectedStalls) {
    engine_.resize(0);
    engine_.resize(kMirroredPages);
    unexpected_stalls_ = 0;
  }
  const uint32_t pages = std::min(read.pages, protocol::kMaxDemandPages);
  bool predicted = false;
  for (uint32_t place = 0; place < pages; ++place) {
    const bool first_use =
        engine_.access({.page = read.first + place, .source = source, .place = place, .request_pages = pages})
            .first_use;
    predicted |= first_use && place == 0;
  }
  engine_.prefetch();
  return predicted;
}

void Steerer::advise(protocol::Channel& channel) {
  // The client gathers advice into bursts, and the device then works through one.
  constexpr Nanos kDelayOfABurst = 2 * kMillisecond;
  last_used_ = coarse_now();
  pacer_.observe(engine_.now(), now());
  engine_.set_lead(
      static_cast<uint32_t>(std::min<uint64_t>(pacer_.lead(kDelayOfABurst), kMirroredPages / 8)));
  batch_.flush(engine_, [&](PageRun pages, SourceId /*source*/) {
    if (channel.advice.backlog() < channel.advice.items.size()) channel.advice.push(pages);
  });
}

}  // namespace pagecast
