#include "steer/helper/spawner.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <climits>
#include <csignal>
#include <set>

#include "common/error.hpp"
#include "common/packet.hpp"
#include "steer/helper/adviser.hpp"

namespace pagecast {
namespace {

/// What the owner asks the spawner for.
struct Order {
  std::array<char, 4 * PATH_MAX> placement{};
  size_t brief_bytes = 0;  ///< or 0 unless it is for a scout
  std::array<char, 8 * PATH_MAX> brief{};
};

/// The body of a helper.
class HelperLoop {
 public:
  HelperLoop(int socket, const Placement& placement) : socket_(socket), membership_(placement) {}

  void run() {
    constexpr int kPauseMilliseconds = 100;
    constexpr int kPausesBeforeLeaving = 10;
    if (!membership_.check()) return;
    for (int pauses = 0;;) {
      const Event event = wait(socket_, kPauseMilliseconds);
      if (event == Event::job) {
        if (!run_batch()) return;
        pauses = 0;
        continue;
      }
      // Processes also move out of a cgroup, which nothing signals.
      if (!membership_.check()) return;
      // From then on a sender is refused, and what was sent before can still be read.
      if (event == Event::none && ++pauses == kPausesBeforeLeaving) shutdown(socket_, SHUT_RD);
    }
  }

 private:
  enum class Event { none, job, host_ended };

  Event wait(int socket, int milliseconds) const {
    std::vector<pollfd> watched = {{socket, POLLIN}};
    for (const UniqueFd& host : membership_.hosts()) watched.push_back({host.get(), POLLIN});
    const int ready = poll(watched.data(), watched.size(), milliseconds);
    if (ready <= 0) return Event::none;
    return ready == 1 && watched[0].revents != 0 ? Event::job : Event::host_ended;
  }

  /// Returns false if the helper is to end.
  bool run_batch() {
    const ssize_t size = recv(socket_, message_.data(), message_.size() * sizeof(uint64_t), 0);
    // The first call after the owner has closed its end with reports unread says only that.
    if (size <= 0) return size < 0 && errno == ECONNRESET;
    std::span<const uint64_t> rest(message_.data(), size / sizeof(uint64_t));
    while (const auto job = JobBatch::take(rest)) {
      report({adviser_.run(*job), job->head.target, job->head.volume});
      if (!rest.empty() && !membership_.hosts().empty() && wait(-1, 0) == Event::host_ended &&
          !membership_.check())
        return false;
    }
    adviser_.finish_batch();
    return true;
  }

  void report(const Skip& skip) {
    constexpr size_t kMostRemembered = 4096;
    if (skip.obstacle == Obstacle::none) return;
    if (reported_.size() == kMostRemembered) reported_.clear();
    if (reported_.emplace(skip.volume, skip.obstacle).second) send_message(socket_, HelperReport{skip});
  }

  int socket_;
  Membership membership_;
  Adviser adviser_;
  std::vector<uint64_t> message_ = std::vector<uint64_t>(JobBatch::kWords);
  std::set<std::pair<uint32_t, Obstacle>> reported_;
};

void run_helper(int socket, const Placement& placement) try {
  HelperLoop(socket, placement).run();
} catch (const std::runtime_error& error) {
  // A unit that has ended has nothing left to steer.
  const auto has_gone = [](const Placement::Move& move) {
    return access(move.to.c_str(), F_OK) != 0 && errno == ENOENT;
  };
  if (std::ranges::any_of(placement.moves, has_gone)) return;
  HelperReport report{{Obstacle::no_helper}};
  std::string_view(error.what()).copy(report.cause.data(), report.cause.size() - 1);
  send_message(socket, report);
}

int run_spawner(int socket) {
  // Whoever reads the owner's output must not wait for these processes.
  close_range(0, socket - 1, 0);
  close_range(socket + 1, UINT_MAX, 0);
  for (int fd = 0; fd < std::min(socket, 3); ++fd) open("/dev/null", O_RDWR);
  // Ctrl-C is for the owner, which has last jobs to send.
  setsid();
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  std::signal(SIGCHLD, SIG_IGN);
  prctl(PR_SET_NAME, "pagecast-helper");

  for (Order order;;) {
    std::vector<UniqueFd> sockets;
    wait_readable(socket, 3600 * kSecond);
    const Received received = receive_message(socket, order, sockets);
    if (received == Received::closed) break;
    if (sockets.empty() || fork() != 0) continue;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    close(socket);
    const Placement placement = Placement::from_text(order.placement.data());
    order.brief_bytes == 0 ? run_helper(sockets[0].get(), placement)
                           : run_scout_loop(sockets[0].get(), placement,
                                            ScoutBrief::from_text({order.brief.data(), order.brief_bytes}));
    _exit(0);
  }
  // With SIGCHLD ignored, this returns when all have ended.
  wait(nullptr);
  return 0;
}

}  // namespace

HelperSpawner::HelperSpawner() {
  auto [own, other] = make_socket_pair();
  if (!own) throw_errno("cannot make a socket");
  process_.emplace([socket = other.get()] { return run_spawner(socket); });
  socket_ = std::move(own);
}

HelperSpawner::~HelperSpawner() {
  shutdown(socket_.get(), SHUT_WR);
  wait_readable(socket_.get(), kSecond);
}

UniqueFd HelperSpawner::spawn(const Placement& placement, const ScoutBrief* brief) const {
  Order order;
  const std::string lines = placement.text();
  const std::string brief_text = brief != nullptr ? brief->text() : "";
  order.brief_bytes = brief_text.copy(order.brief.data(), order.brief.size());
  if (lines.copy(order.placement.data(), order.placement.size() - 1) < lines.size() ||
      order.brief_bytes < brief_text.size())
    return {};
  auto [own, other] = make_socket_pair();
  return own && send_message(socket_.get(), order, std::array{other.get()}) ? std::move(own) : UniqueFd();
}

}  // namespace pagecast
