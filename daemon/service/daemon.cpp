// The daemon's life around its serving loop: start, reload, housekeeping and stop.

#include "service/daemon.hpp"

#include <malloc.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>
#include <sys/signalfd.h>

#include <csignal>

#include "base/process.hpp"
#include "base/units.hpp"
#include "cache/cache.hpp"
#include "common/error.hpp"
#include "common/headroom_gauge.hpp"
#include "service/capture_feed.hpp"
#include "service/listener.hpp"
#include "service/memory_stalls.hpp"
#include "service/metrics.hpp"
#include "service/pressure.hpp"
#include "service/server.hpp"
#include "service/state_store.hpp"
#include "service/status.hpp"
#include "service/steering_status.hpp"
#include "service/supervisor.hpp"

namespace pagecast {
namespace {

/// Blocks the daemon's signals and returns a signalfd for them. It must run before any thread starts, because
/// Call it before any thread starts, since each inherits the mask.
UniqueFd take_signals() {
  Leases::block_signals();
  return supervisor::take_signals();
}

std::unique_ptr<CaptureFeed> feed_for(const Settings& settings) {
  return settings.capture == Target() ? nullptr : std::make_unique<CaptureFeed>(settings.capture);
}

class Daemon {
 public:
  explicit Daemon(std::function<Settings()> read_settings)
      : read_settings_(std::move(read_settings)),
        settings_(read_settings_()),
        store_(settings_.state_folder) {
    spdlog::set_level(spdlog::level::from_str(settings_.log_level));
    feed_ = feed_for(settings_);
    cache_.emplace(settings_.cache, store_.load());
    listener_.emplace(settings_.socket, supervisor::take_socket());
    metrics_ = metrics_for(settings_);
  }

  void run() {
    while (!stopping_) {
      // A writer remembers for a while that no path is relaxed, and announces no writes. Wait that out.
      if (!settings_.cache.rules.relaxed.empty()) usleep(protocol::kRelaxedStartDelay / kMicrosecond);
      announce();
      run_server(*cache_, listener_->descriptor(), feed_.get(),
                 {signals_.get(), [this] { return on_signals(); }, [this] { return do_housekeeping(); }});
      if (!stopping_) rebuild();
    }
    spdlog::info("stopping");
    supervisor::notify("STOPPING=1");
    if (store_.enabled()) store_.save(cache_->save());
  }

 private:
  std::unique_ptr<MetricsServer> metrics_for(const Settings& settings) const {
    if (settings.metrics.empty()) return nullptr;
    // It asks for the status as any client would, so it shares no state with the cache.
    return std::make_unique<MetricsServer>(settings.metrics, [socket = listener_->path()] {
      const auto steering = read_steering_status();
      return format_metrics(fetch_status(socket)) + (steering ? format_steering_metrics(steering) : "");
    });
  }

  void announce() const {
    const Budget& budget = cache_->budget();
    const std::string line =
        fmt::format("serving {} at {} (evict {}, prefetch {}, {})",
                    format_size(uint64_t{budget.frames()} << budget.page_shift()), listener_->path(),
                    settings_.cache.policy.evict, settings_.cache.policy.prefetch, cache_->device().name());
    spdlog::info(line);
    supervisor::notify("READY=1\nSTATUS=" + line);
  }

  bool on_signals() {
    bool reload_wanted = false;
    for (signalfd_siginfo signal{}; read(signals_.get(), &signal, sizeof signal) == sizeof signal;)
      (signal.ssi_signo == SIGHUP ? reload_wanted : stopping_) = true;
    return !stopping_ && (!reload_wanted || reload());
  }

  /// Reads the settings again and applies them. Returns false if they need a new cache.
  bool reload() {
    supervisor::notify("RELOADING=1");
    try {
      // Whatever can fail comes before any change.
      Settings fresh = read_settings_();
      if (fresh.socket != settings_.socket) throw Error("the socket can change only with a restart");
      const bool same_capture = fresh.capture == settings_.capture;
      auto feed = same_capture ? nullptr : feed_for(fresh);
      if (fresh.metrics != settings_.metrics) metrics_ = metrics_for(fresh);
      if (fresh.state_folder != settings_.state_folder) store_ = StateStore(fresh.state_folder);
      if (!same_capture) next_feed_ = std::move(feed);
      const bool in_place =
          same_capture && fresh.cache.needs_no_new_cache(settings_.cache) && cache_->resize(fresh.cache);
      settings_ = std::move(fresh);
      spdlog::set_level(spdlog::level::from_str(settings_.log_level));
      spdlog::info("reloaded");
      if (in_place) announce();
      return in_place;
    } catch (const std::runtime_error& error) {
      spdlog::error("keeping the old settings: {}", error.what());
      supervisor::notify(std::string("READY=1\nSTATUS=keeping the old settings: ") + error.what());
      return true;
    }
  }

  /// Replaces the cache. Clients reconnect by themselves, and the pages are refilled as after a restart.
  void rebuild() {
    SavedState state = cache_->save();
    cache_.reset();
    state.tidy();
    if (next_feed_) feed_ = *std::exchange(next_feed_, std::nullopt);
    cache_.emplace(settings_.cache, std::move(state));
  }

  /// Notifies the watchdog, saves the state and checks memory pressure, as each is due. Returns the time
  /// until the next call.
  Nanos do_housekeeping() {
    const Nanos time = now();
    if (watchdog_ > 0 && time - watchdog_notified_at_ >= watchdog_ / 2) {
      supervisor::notify("WATCHDOG=1");
      watchdog_notified_at_ = time;
    }
    // An unchanged cache is not saved again, and a refill is not saved half done.
    const uint64_t fills =
        cache_->statistics().totals().device_bytes + cache_->statistics().totals().copied_bytes;
    if (store_.enabled() && time - saved_at_ >= settings_.save_every && fills != fills_at_save_ &&
        !store_.busy() && !cache_->refilling()) {
      store_.save(cache_->save());
      saved_at_ = time;
      fills_at_save_ = fills;
    }
    // An empty cache has nothing to give back, and frequent checks would slow the steered programs.
    if (cache_->budget().taken_frames() > 0 || time - pressure_checked_at_ >= kSecond ||
        cache_->budget().usable_frames() < cache_->budget().frames()) {
      pressure_check_interval_ = respond_to_pressure(cache_->budget(), headroom_, memory_stalls_);
      pressure_checked_at_ = time;
    }
    return std::min({pressure_check_interval_, settings_.save_every, watchdog_ > 0 ? watchdog_ : INT64_MAX});
  }

  UniqueFd signals_ = take_signals();
  std::function<Settings()> read_settings_;
  Settings settings_;
  StateStore store_;
  std::unique_ptr<CaptureFeed> feed_;
  std::optional<std::unique_ptr<CaptureFeed>> next_feed_;
  std::optional<Cache> cache_;
  std::optional<Listener> listener_;
  std::unique_ptr<MetricsServer> metrics_;
  HeadroomGauge headroom_;
  MemoryStalls memory_stalls_;
  Nanos watchdog_ = supervisor::watchdog_period();
  Nanos watchdog_notified_at_ = 0;
  Nanos pressure_checked_at_ = -kSecond;
  Nanos pressure_check_interval_ = 0;
  Nanos saved_at_ = now();
  uint64_t fills_at_save_ = 0;
  bool stopping_ = false;
};

}  // namespace

void serve(const std::function<Settings()>& read_settings) {
  raise_to_hard_limit(RLIMIT_NOFILE);
  raise_to_hard_limit(RLIMIT_MEMLOCK);
  // Tables that a growing cache has outgrown then go back to the kernel.
  mallopt(M_MMAP_THRESHOLD, 256 * kKiB);
  supervisor::start_logging();
  Daemon(read_settings).run();
}

}  // namespace pagecast
