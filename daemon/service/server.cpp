#include "service/server.hpp"

#include <sched.h>
#include <spdlog/spdlog.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/steady_timer.hpp>
#include <cassert>
#include <functional>
#include <list>

#include "cache/cache.hpp"
#include "common/error.hpp"
#include "service/admission.hpp"
#include "service/capture_feed.hpp"
#include "service/control_connection.hpp"
#include "service/doorbell.hpp"

namespace pagecast {
namespace {

namespace asio = boost::asio;
using protocol::IdleState;

/// Waking costs tens of microseconds, so the loop stays awake for a while after work that tends to
/// be followed by more. Plain hits never keep it awake.
Nanos spin_after(Activity activity) {
  if (activity == Activity::fills) return 200 * kMicrosecond;
  return activity == Activity::hints ? 20 * kMicrosecond : 0;
}

constexpr Nanos kSocketsEvery = 50 * kMicrosecond;
constexpr Nanos kTimedWaitsFor = 20 * kMillisecond;

/// Calls back whenever a descriptor, which it does not own, is readable.
class Readiness {
 public:
  /// The callback returns false to stop, and may then have destroyed the watch.
  Readiness(asio::io_context& io, int fd, std::function<bool()> on_readable)
      : descriptor_(io, fd), on_readable_(std::move(on_readable)) {
    resume();
  }
  Readiness(const Readiness&) = delete;
  Readiness& operator=(const Readiness&) = delete;
  ~Readiness() { descriptor_.release(); }  // NOLINT(bugprone-exception-escape): releasing cannot fail

  void resume() {
    descriptor_.async_wait(asio::posix::descriptor_base::wait_read, [this](boost::system::error_code error) {
      if (!error && std::function(on_readable_)()) resume();
    });
  }

 private:
  asio::posix::stream_descriptor descriptor_;
  std::function<bool()> on_readable_;
};

class Server {
 public:
  Server(Cache& cache, int listener, CaptureFeed* feed, const LoopHooks& hooks)
      : cache_(cache), listener_(listener), feed_(feed), hooks_(hooks) {
    if (feed_ != nullptr) captured_.emplace(io_, feed_->descriptor(), [this] { return take_captured(); });
    do_housekeeping();
    start_ticking();
  }

  void run() {
    while (!stopping_) {
      const bool found_work = poll_cache();
      const Nanos time = now();
      if (time >= awake_until_) {
        idle(time);
      } else if (time - sockets_polled_at_ >=
                 (time < expect_requests_until_ && !found_work ? kMicrosecond : kSocketsEvery)) {
        if (io_.poll() == 0 && !found_work) sched_yield();
        sockets_polled_at_ = time;
      } else if (!found_work) {
        // The reader that the loop is waiting for may need this core.
        sched_yield();
      }
    }
  }

 private:
  struct Client {
    Client(Server& server, UniqueFd accepted, Admission::Permit admitted)
        : permit(std::move(admitted)),
          socket(std::move(accepted)),
          connection(server.cache_, socket.get()),
          watch(server.io_, socket.get(), [this, &server] { return server.serve_client(*this); }) {}

    Admission::Permit permit;
    UniqueFd socket;
    ControlConnection connection;
    Readiness watch;
  };

  bool poll_cache() {
    const Activity activity = cache_.poll();
    if (activity != Activity::none) stay_awake(activity);
    return activity != Activity::none;
  }

  void stay_awake(Activity activity) {
    active_at_ = now();
    awake_until_ = std::max(awake_until_, active_at_ + spin_after(activity));
  }

  void idle(Nanos time) {
    const IdleState state = time - active_at_ < kTimedWaitsFor ? IdleState::timed_wait : IdleState::blocked;
    cache_.heartbeat().announce(state);
    const bool found_work = poll_cache();
    if (now() < awake_until_) {
      io_.poll();
    } else if (state == IdleState::timed_wait || found_work) {
      io_.run_one_for(std::chrono::nanoseconds(protocol::kTimedWait));
    } else {
      io_.run_one();
    }
    cache_.heartbeat().announce(IdleState::polling);
  }

  bool accept() {
    UniqueFd socket(accept4(listener_, nullptr, nullptr, SOCK_CLOEXEC | SOCK_NONBLOCK));
    if (socket) {
      if (auto permit = admission_.admit(socket.get()))
        clients_.emplace_back(*this, std::move(socket), std::move(*permit));
    } else if (errno == EMFILE || errno == ENFILE || errno == ENOMEM) {
      spdlog::warn("cannot accept a client for now: {}", describe_errno());
      accepting_paused_ = true;
      start_ticking();
    }
    return !accepting_paused_;
  }

  bool serve_client(Client& client) {
    const bool goes_on = client.connection.answer();
    if (!goes_on) clients_.remove_if([&](const Client& other) { return &other == &client; });
    // A client that has just opened a file or asked for a wake-up is about to wait for a read.
    stay_awake(Activity::fills);
    expect_requests_until_ = awake_until_;
    start_ticking();
    return goes_on;
  }

  bool take_captured() {
    feed_->deliver(cache_);
    stay_awake(Activity::hints);
    start_ticking();
    return true;
  }

  void do_housekeeping() {
    housekeeping_timer_.expires_after(std::chrono::nanoseconds(hooks_.do_housekeeping()));
    housekeeping_timer_.async_wait([this](boost::system::error_code) { do_housekeeping(); });
  }

  void start_ticking() {
    if (std::exchange(ticking_, true)) return;
    ticker_.expires_after(std::chrono::nanoseconds(Heartbeat::kPeriod));
    ticker_.async_wait([this](boost::system::error_code) {
      ticking_ = false;
      cache_.tick();
      if (std::exchange(accepting_paused_, false)) connections_.resume();
      if (cache_.wants_ticks()) start_ticking();
    });
  }

  asio::io_context io_{1};
  Cache& cache_;
  int listener_;
  CaptureFeed* feed_;
  const LoopHooks& hooks_;
  asio::steady_timer housekeeping_timer_{io_};
  Readiness signals_{io_, hooks_.signals, [this] {
                       stopping_ = !hooks_.on_signals();
                       return !stopping_;
                     }};
  asio::steady_timer ticker_{io_};
  Readiness connections_{io_, listener_, [this] { return accept(); }};
  Readiness lease_breaks_{io_, cache_.lease_descriptor(), [this] {
                            cache_.check_leases();
                            return true;
                          }};
  Readiness completions_{io_, cache_.device().descriptor(), [this] {
                           poll_cache();
                           return true;
                         }};
  Doorbell doorbell_{cache_.heartbeat().doorbell()};
  Readiness doorbell_watch_{io_, doorbell_.descriptor(), [this] {
                              doorbell_.reset();
                              return true;
                            }};
  Readiness exits_{io_, cache_.attachments().descriptor(), [this] {
                     cache_.attachments().end_exited();
                     return true;
                   }};
  std::optional<Readiness> captured_;
  Admission admission_;
  std::list<Client> clients_;
  Nanos active_at_ = 0;
  Nanos awake_until_ = 0;
  Nanos expect_requests_until_ = 0;
  Nanos sockets_polled_at_ = 0;
  bool ticking_ = false;
  bool accepting_paused_ = false;
  bool stopping_ = false;
};

}  // namespace

void run_server(Cache& cache, int listener, CaptureFeed* feed, const LoopHooks& hooks) {
  assert(hooks.signals >= 0 && hooks.on_signals && hooks.do_housekeeping);
  Server(cache, listener, feed, hooks).run();
}

}  // namespace pagecast
