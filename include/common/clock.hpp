#pragma once

#include <cstdint>
#include <ctime>

namespace pagecast {

/// A duration, or a reading of a clock, in nanoseconds.
using Nanos = int64_t;

inline constexpr Nanos kMicrosecond = 1'000;
inline constexpr Nanos kMillisecond = 1'000'000;
inline constexpr Nanos kSecond = 1'000'000'000;

inline Nanos read_clock(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return time.tv_sec * kSecond + time.tv_nsec;
}

/// Reads the monotonic clock, which does not advance while the machine is suspended.
inline Nanos now() { return read_clock(CLOCK_MONOTONIC); }

/// Reads the monotonic clock cheaply. It lags now() by up to a scheduler tick, but needs no system call on
/// any clock source.
inline Nanos coarse_now() { return read_clock(CLOCK_MONOTONIC_COARSE); }

inline timespec to_timespec(Nanos time) { return {.tv_sec = time / kSecond, .tv_nsec = time % kSecond}; }

inline double to_seconds(Nanos time) { return static_cast<double>(time) / kSecond; }

}  // namespace pagecast
