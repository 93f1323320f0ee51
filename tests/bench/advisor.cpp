// The advisor on a simulated clock: over many generated loads, and at the size of a large server.

#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "base/units.hpp"
#include "bench.hpp"
#include "load/machine.hpp"

namespace pagecast::bench {
namespace {

void generated_loads() {
  const int seeds = rounds(200);
  std::printf("\n%d generated loads a device: speed against Linux, and a neighbour's rate\n", seeds);
  for (const DeviceModel& device : load::devices()) {
    std::vector<double> gains;
    double neighbour = 1;
    for (int seed = 1; seed <= seeds; ++seed) {
      const load::Scenario scenario = load::generate(device, seed);
      const load::Result alone = simulate(scenario, {});
      const load::Result steered =
          simulate(scenario, seed % 2 == 1 ? SteeredKernel::Feed::shim : SteeredKernel::Feed::probes);
      gains.push_back(alone.seconds() / steered.seconds());
      if (scenario.has_neighbour)
        neighbour = std::min(neighbour, steered.neighbours_rate / alone.neighbours_rate);
    }
    std::printf("  %-7s median %.2f, lowest %.2f, %td below 0.95; neighbour at least %.2f\n",
                device.name.c_str(), median(gains), std::ranges::min(gains),
                std::ranges::count_if(gains, [](double gain) { return gain < 0.95; }), neighbour);
  }
}

double peak_mebibytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return ratio(usage.ru_maxrss, kKiB);
}

/// The model of Linux cannot hold this much, so the advisor is fed alone: every read stalls unless it was
/// advised.
void large_server() {
  constexpr uint64_t kReaders = 64;
  constexpr uint64_t kMemoryPages = 512 * kGiB / kPage;
  constexpr uint64_t kRequests = 30'000'000;
  constexpr Nanos kLatency = kMillisecond;
  constexpr std::array<std::string_view, 4> kMix = {"repeat", "uniform", "zipf", "stride"};
  const load::Shape shape{.file_pages = 2'000'000'000'000 / kPage / kReaders,
                          .order_length = kRequests / kReaders / 3};
  std::vector<load::Pattern> patterns;
  patterns.reserve(kReaders);
  for (uint64_t reader = 0; reader < kReaders; ++reader)
    patterns.push_back(load::make_pattern(kMix[reader % kMix.size()], shape, reader + 1));

  const double memory_before = peak_mebibytes();
  advisor::Advisor advisor({.memory_pages = kMemoryPages});
  advisor.set_memory(kMemoryPages, 0, /*is_limited=*/true);
  advisor::Advice advice;
  Nanos longest_turn = 0;
  const Nanos started = now();
  for (Nanos turn = 0; turn < static_cast<Nanos>(kRequests / kReaders); ++turn) {
    const Nanos before = read_clock(CLOCK_THREAD_CPUTIME_ID);
    for (uint32_t reader = 0; reader < kReaders; ++reader) {
      const PageId page = page_id(reader + 1, patterns[reader]().first);
      const bool waits = !advisor.awaits(page);
      const Nanos ended = (turn + 1) * kLatency;
      advisor.on_read({.pages = {page, 1},
                       .thread = reader,
                       .started = waits ? ended - kLatency : ended,
                       .ended = ended,
                       .waited = waits,
                       .fetched = waits ? 1U : 0});
    }
    advice = {};
    advisor.advise((turn + 1) * kLatency, advice);
    longest_turn = std::max(longest_turn, read_clock(CLOCK_THREAD_CPUTIME_ID) - before);
  }
  std::printf(
      "\n64 readers, 512 GiB of memory, 2 TB of data, 30 million reads, of which 42%% can be foreseen\n");
  std::printf("  %.0f ns a read, %.1f ms at most for 64; %.0f MiB; %.0f%% were foreseen\n",
              ratio(now() - started, kRequests), ratio(longest_turn, kMillisecond),
              peak_mebibytes() - memory_before, 100 * ratio(advisor.counts().used_pages, kRequests));
}

void advisor_in_simulation() {
  if (is_chosen("large")) large_server();
  if (is_chosen("generated")) generated_loads();
}

const Benchmark kAdvisor("advisor", advisor_in_simulation);

}  // namespace
}  // namespace pagecast::bench
