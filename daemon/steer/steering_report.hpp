#pragma once

#include <span>
#include <string>

#include "steer/counts.hpp"

namespace pagecast {

inline constexpr const char* kHistoryIsFull = "full: only part of an order that repeats is remembered";
inline constexpr const char* kCatalogIsFull = "full: only some of the files that are read are remembered";

class Capture;
class Steering;

/// Returns one line on all of the target, as text or as JSON. `last` marks the line at the end.
std::string describe_steering(const Capture& capture, const Steering& steering, Nanos elapsed, bool json,
                              bool last);

/// Returns the live view of `attach --steer`, for a terminal of so many columns.
std::string steering_screen(const Capture& capture, const Steering& steering, Nanos elapsed, size_t columns);

/// Says in words how many files were left alone, and why. The result is empty if none were.
std::string describe_skips(std::span<const uint64_t> files_by_obstacle);

/// Says in words what was fetched, used, dropped, saved and skipped.
std::string describe_counts(const SteeringCounts& counts, uint32_t page_shift);

/// Returns the JSON object that `pagecast status` shows under `steering`, with an entry for each part of the
/// target. It names no file or process.
std::string steering_status(const Capture& capture, const Steering& steering, Nanos elapsed);

}  // namespace pagecast
