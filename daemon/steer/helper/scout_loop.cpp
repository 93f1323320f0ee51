#include "steer/helper/scout_loop.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include <nlohmann/json.hpp>
#include <thread>

#include "base/process.hpp"
#include "common/packet.hpp"
#include "scout/scout.hpp"

namespace pagecast {
namespace {

class ScoutLoop {
 public:
  ScoutLoop(int socket, const Placement& placement, const ScoutBrief& brief)
      : socket_(socket),
        membership_(placement, /*will_have_threads=*/true),
        scout_(brief.rules, brief.profile, /*follows_children=*/false) {}

  void run() {
    constexpr Nanos kIdleBeforeLeaving = 2 * kSecond;
    if (!membership_.check() || scout::spare_threads() == 0) return;
    const std::jthread doorkeeper([this](const std::stop_token& stop) { keep_door(stop); });
    while (take_notes() && now() - needed_at_ < kIdleBeforeLeaving && wait()) {
      if (scout_.look()) {
        scout_.help();
        needed_at_ = now();
      } else {
        scout_.rest();
      }
      if (now() - reported_at_ > 100 * kMillisecond) report();
    }
    take_notes();
    scout_.finish();
    report();
  }

 private:
  /// Returns false if the owner has gone.
  bool take_notes() {
    std::vector<UniqueFd> none;
    for (ScoutNote note;;) {
      const Received received = receive_message(socket_, note, none);
      if (received != Received::packet) return received == Received::nothing;
      if (note.kind == ScoutNote::Kind::miss) {
        scout_.watch(note.process, /*has_missed=*/true);
      } else if (note.kind == ScoutNote::Kind::led) {
        scout_.on_led();
      } else if (note.kind == ScoutNote::Kind::file) {
        scout_.note(note.process, paths_[note.volume] = note.path.data(), /*is_folder=*/false);
      } else if (const auto known = paths_.find(note.volume); known != paths_.end()) {
        scout_.note_order(known->second, note.reads);
        needed_at_ = now();
      }
    }
  }

  /// Leaves the cgroups as soon as their last process has, whatever the scout is waiting for.
  void keep_door(const std::stop_token& stop) {
    constexpr int kMillisecondsBetweenChecks = 100;  // processes also move out, which nothing signals
    const UniqueFd bell(eventfd(0, EFD_CLOEXEC));
    const std::stop_callback ring(stop, [&] { eventfd_write(bell.get(), 1); });
    while (!membership_.hosts().empty() && !stop.stop_requested() && !has_left_) {
      std::vector<pollfd> watched = {{bell.get(), POLLIN}};
      for (const UniqueFd& host : membership_.hosts()) watched.push_back({host.get(), POLLIN});
      poll(watched.data(), watched.size(), kMillisecondsBetweenChecks);
      has_left_ = !membership_.check();
    }
  }

  /// Returns false if it has left its cgroups.
  bool wait() {
    // While it helps, notes can wait for its next look.
    pollfd notes{socket_, static_cast<short>(scout_.is_helping() ? POLLRDHUP : POLLIN)};
    const timespec pause = to_timespec(scout_.pause());
    ppoll(&notes, 1, &pause, nullptr);
    return !has_left_;
  }

  void report() {
    reported_at_ = now();
    ScoutNews news{scout_.counts()};
    scout_.warning().copy(news.warning.data(), news.warning.size() - 1);
    if (news != reported_ && send_message(socket_, news)) reported_ = news;
  }

  int socket_;
  Membership membership_;
  scout::Scout scout_;
  std::unordered_map<uint32_t, std::string> paths_;  // by volume
  Nanos needed_at_ = now();
  ScoutNews reported_;
  Nanos reported_at_ = now();
  std::atomic<bool> has_left_ = false;
};

}  // namespace

// Paths need not be UTF-8, which only the binary forms allow.
std::string ScoutBrief::text() const {
  std::string text;
  auto parts = nlohmann::json::array({rules.only, rules.barred});
  if (profile) parts.push_back({profile->folder, profile->name, profile->replays});
  nlohmann::json::to_cbor(parts, text);
  return text;
}

ScoutBrief ScoutBrief::from_text(const std::string& text) {
  const auto parts = nlohmann::json::from_cbor(text);
  ScoutBrief brief;
  parts.at(0).get_to(brief.rules.only);
  parts.at(1).get_to(brief.rules.barred);
  if (parts.size() > 2) brief.profile = {parts[2].at(0), parts[2].at(1), parts[2].at(2)};
  return brief;
}

void run_scout_loop(int socket, const Placement& placement, const ScoutBrief& brief) try {
  prctl(PR_SET_NAME, "pagecast-scout");
  volunteer_for_oom_killer();
  std::ignore = chdir("/");
  ScoutLoop(socket, placement, brief).run();
} catch (const std::runtime_error&) {
  return;  // The other helper of these cgroups reports why they cannot be joined.
}

}  // namespace pagecast
