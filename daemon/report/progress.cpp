#include "report/progress.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace pagecast {
namespace {

constexpr Nanos kRedraw = 100 * kMillisecond;
constexpr size_t kWidth = 30;

}  // namespace

Progress::Progress(std::string label)
    : label_(std::move(label)), terminal_(isatty(STDERR_FILENO) != 0), next_draw_(coarse_now() + kRedraw) {}

Progress::~Progress() {
  if (drawn_) std::fputs("\r\033[K", stderr);
}

void Progress::update(double done) {
  if (!terminal_ || coarse_now() < next_draw_) return;
  next_draw_ = coarse_now() + kRedraw;
  drawn_ = true;
  done = std::clamp(done, 0.0, 1.0);
  const std::string bar(static_cast<size_t>(done * kWidth), '#');
  fmt::print(stderr, "\r{} [{:<{}}] {:3.0f}%", label_, bar, kWidth, 100 * done);
}

}  // namespace pagecast
