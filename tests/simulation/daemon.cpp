#include "simulation/daemon.hpp"

#include <sys/socket.h>

#include <array>

namespace pagecast::simulation {
namespace {

CacheOptions choose_options(Machine& machine) {
  constexpr std::array kEvictors = {"auto", "auto", "auto",  "lru",   "s3fifo",
                                    "arc",  "lirs", "clock", "random"};
  constexpr std::array kPrefetchers = {"auto", "auto", "hints", "hints+next", "none"};
  Random& random = machine.random;
  CacheOptions options{.page_shift = random.chance(0.8) ? 12U : 14U,
                       .policy = {.evict = kEvictors[random.below(kEvictors.size())],
                                  .prefetch = kPrefetchers[random.below(kPrefetchers.size())]}};
  // A run is short, and its writers never wait, which would keep their files unleased for most of it.
  options.writer_grace = static_cast<Nanos>(1 + random.below(kMillisecond));
  options.bytes = (16 + random.below(random.chance(0.5) ? 32 : 240)) << options.page_shift;
  if (random.chance(0.3)) options.rules.pin = {machine.files.front().path};
  for (const FileModel& file : machine.files) {
    if (file.relaxed) options.rules.relaxed.push_back(file.path);
  }
  return options;
}

}  // namespace

Daemon::Daemon(Machine& machine, const std::string& socket)
    : machine_(machine), listener_(socket, {}), options_(choose_options(machine)), cache_(options_) {}

void Daemon::step() {
  ++steps_;
  const uint64_t choice = machine_.random.below(16);
  if (choice == 0) {
    talk();
  } else if (choice == 1) {
    cache_->check_leases();
  } else if (choice == 2) {
    tick_if_due();
  } else {
    cache_->poll();
  }
  check_memory();
}

void Daemon::turn() {
  ++steps_;
  talk();
  cache_->check_leases();
  tick_if_due();
  cache_->poll();
  check_memory();
}

void Daemon::talk() {
  if (UniqueFd socket{accept4(listener_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK)})
    clients_.emplace_back(*cache_, std::move(socket));
  clients_.remove_if([](Client& client) { return !client.conversation.answer(); });
}

void Daemon::tick_if_due() {
  if (machine_.time - ticked_at_ < Heartbeat::kPeriod) return;
  ticked_at_ = machine_.time;
  cache_->tick();
  cache_->budget().enforce();
}

void Daemon::check_memory() const {
  uint64_t frames = 0;
  for (const auto& [domain, entry] : cache_->pools()) {
    require(entry.pool->engine().resident() <= entry.pool->memory().frames(), "every page has memory");
    frames += entry.pool->memory().frames();
  }
  require(frames == cache_->budget().taken_frames() && frames << options_.page_shift <= options_.bytes,
          "the pools keep to the budget");
}

void Daemon::resize() {
  Random& random = machine_.random;
  CacheOptions smaller = options_;
  smaller.bytes -= random.below(options_.bytes / 2);
  if (random.chance(0.3)) smaller.quotas.others = random.below(options_.bytes);
  machine_.events.resizes += cache_->resize(smaller) ? 1 : 0;
  cache_->budget().squeeze(random.chance(0.3) ? random.below(options_.bytes) : UINT64_MAX);
  cache_->budget().enforce();
}

void Daemon::relax() {
  require(cache_->resize(options_), "a cache can go back to its first size");
  cache_->budget().squeeze(UINT64_MAX);
}

void Daemon::restart() {
  SavedState state = machine_.random.chance(0.5) ? cache_->save() : SavedState();
  state.tidy();
  clients_.clear();
  cache_.emplace(options_, SavedState::decode(state.encode(), "the state"));
}

void Daemon::check_nothing_is_held() {
  for (int turns = 0; turns < 2000 && (turns < 2 || cache_->wants_ticks()); ++turns) turn();
  require(cache_->clients() == 0 && !cache_->wants_ticks(), "the daemon comes to rest");
  uint64_t held = 0;
  for (const auto& [domain, entry] : cache_->pools()) {
    const Engine& engine = entry.pool->engine();
    for (FrameId frame = 0; frame < engine.capacity(); ++frame) held += engine.held(frame) ? 1 : 0;
    require(engine.resident() + engine.free_frames() == entry.pool->memory().frames(), "no frame is lost");
    for (const auto& file : entry.pool->files().files()) require(!file || !file->fd, "every file is closed");
  }
  require(held == cache_->pins().used, "only pinned frames are held");
}

}  // namespace pagecast::simulation
