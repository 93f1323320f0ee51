#include "trace/context.hpp"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>

#include "base/lists.hpp"
#include "base/units.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

struct TimeUnit {
  std::string_view name;
  Nanos nanos;
  /// Where dates from 2001 to 2096 fall in this unit; seconds also take everything smaller.
  long double from;
  long double to;
};

constexpr std::array<TimeUnit, 5> kTimeUnits = {{{"s", kSecond, 0, 4e9},
                                                 {"ms", kMillisecond, 1e12, 4e12},
                                                 {"us", kMicrosecond, 1e15, 4e15},
                                                 {"100ns", 100, 1.2e17, 1.6e17},
                                                 {"ns", 1, 0, 1e300}}};

}  // namespace

struct TraceContext::Names {
  using Numbering = absl::flat_hash_map<std::string, uint64_t>;

  static uint64_t number(Numbering& numbering, std::string_view name) {
    return numbering.try_emplace(absl::string_view(name.data(), name.size()), numbering.size()).first->second;
  }

  Numbering volumes;
  Numbering words;
};

TraceContext::TraceContext(TraceOptions options)
    : options_(std::move(options)), names_(std::make_unique<Names>()) {
  if (options_.time_unit.empty()) return;
  const auto* unit = std::ranges::find(kTimeUnits, options_.time_unit, &TimeUnit::name);
  if (unit == kTimeUnits.end())
    throw UsageError("--time-unit: \"" + options_.time_unit + "\" is not one of s, ms, us, 100ns, ns");
  time_unit_ = unit->nanos;
}

TraceContext::~TraceContext() = default;

uint32_t TraceContext::intern_volume(std::string_view name) {
  if (last_volume_ < info_.volumes.size() && info_.volumes[last_volume_] == name) return last_volume_;
  last_volume_ = static_cast<uint32_t>(Names::number(names_->volumes, name));
  if (last_volume_ == info_.volumes.size()) info_.volumes.emplace_back(name);
  return last_volume_;
}

uint64_t TraceContext::intern_word(std::string_view name) {
  constexpr uint64_t kSpacing = 4099;
  return Names::number(names_->words, name) * kSpacing;
}

void TraceContext::assume(const std::string& text) { add_once(info_.assumed, text); }

void TraceContext::warn(const std::string& text) { add_once(info_.warnings, text); }

void TraceContext::warn_left_out(const std::string& file, std::string_view things, uint64_t count) {
  if (count > 0) warn(file + ": left out " + std::string(things) + ": " + format_count(count));
}

void TraceContext::sample_time(long double value) { largest_time_ = std::max(largest_time_, value); }

Nanos TraceContext::settle_time_unit() {
  if (time_unit_ != 0) return time_unit_;
  const TimeUnit& unit =
      *std::find_if(kTimeUnits.begin(), kTimeUnits.end() - 1, [this](const TimeUnit& candidate) {
        return largest_time_ >= candidate.from && largest_time_ < candidate.to;
      });
  if (options_.needs_time) assume("times in " + std::string(unit.name) + " (see --time-unit)");
  return time_unit_ = unit.nanos;
}

}  // namespace pagecast
