#include "service/capture_feed.hpp"

#include <spdlog/spdlog.h>
#include <sys/eventfd.h>

#include "common/error.hpp"

namespace pagecast {
namespace {

constexpr size_t kMostWaiting = 65536;

}  // namespace

CaptureFeed::CaptureFeed(const Target& target)
    : capture_({.target = target, .kept_volumes = 0}),
      ready_(checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd")),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

void CaptureFeed::run(const std::stop_token& stop) {
  for (const std::string& warning : capture_.warnings()) spdlog::warn(warning);
  std::vector<Observation> batch;
  std::vector<Item> items;
  for (; !stop.stop_requested(); items.clear()) {
    files_.forget_if_old();
    capture_.poll(batch);
    for (const Observation& observation : batch) take(observation, items);
    if (!items.empty()) {
      const std::scoped_lock lock(mutex_);
      if (items_.size() < kMostWaiting) items_.insert(items_.end(), items.begin(), items.end());
      eventfd_write(ready_.get(), 1);
    }
    if (batch.size() < Capture::kObservationsPerPoll)
      std::this_thread::sleep_for(std::chrono::nanoseconds(2 * Capture::kPollEvery));
  }
}

void CaptureFeed::take(const Observation& observation, std::vector<Item>& items) {
  if (!observation.is_file_request() || observation.write || observation.pages.count == 0) return;
  const NamedFile* named = capture_.file(observation.file);
  if (named == nullptr) return;
  const auto [reader, file] = files_.open(observation.process, *named);
  const uint32_t shift = capture_.page_shift();
  if (file)
    items.push_back({reader, {file, observation.pages.first << shift, observation.pages.count << shift}});
}

void CaptureFeed::deliver(Cache& cache) {
  eventfd_t ignored = 0;
  eventfd_read(ready_.get(), &ignored);
  std::vector<Item> items;
  {
    const std::scoped_lock lock(mutex_);
    items.swap(items_);
  }
  const TracedProcess* last = nullptr;
  Follower* follower = nullptr;
  try {
    for (Item& item : items) {
      if (follower == nullptr || item.traced.get() != last)
        follower = &cache.follower_for(item.traced->peer());
      last = item.traced.get();
      follower->add(std::move(item.read));
    }
  } catch (const std::system_error& error) {
    spdlog::warn("dropped captured reads: {}", error.what());
  }
}

}  // namespace pagecast
