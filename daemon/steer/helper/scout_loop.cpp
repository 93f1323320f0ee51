#include "steer/helper/scout_loop.hpp"

#include <poll.h>
#include <sys/prctl.h>

#include <nlohmann/json.hpp>

#include "base/process.hpp"
#include "common/packet.hpp"
#include "scout/scout.hpp"

namespace pagecast {
namespace {

class ScoutLoop {
 public:
  ScoutLoop(int socket, const Placement& placement, const ScoutBrief& brief)
      : socket_(socket),
        membership_(placement),
        scout_(brief.rules, brief.profile, /*follows_children=*/false) {}

  void run() {
    constexpr Nanos kIdleBeforeLeaving = 2 * kSecond;
    if (!membership_.check() || scout::spare_threads() == 0) return;
    for (Nanos needed_at = now(); take_notes() && now() - needed_at < kIdleBeforeLeaving && wait();) {
      if (scout_.look()) {
        scout_.help();
        needed_at = now();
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
      note.path[0] == '\0' ? scout_.watch(note.process, /*has_missed=*/true)
                           : scout_.note(note.process, note.path.data(), /*is_folder=*/false);
    }
  }

  /// Returns false if it must leave its cgroups.
  bool wait() {
    // While it helps, notes can wait for its next look.
    std::vector<pollfd> watched = {{socket_, static_cast<short>(scout_.is_helping() ? POLLRDHUP : POLLIN)}};
    for (const UniqueFd& host : membership_.hosts()) watched.push_back({host.get(), POLLIN});
    const timespec pause = to_timespec(scout_.pause());
    const bool has_host_ended =
        ppoll(watched.data(), watched.size(), &pause, nullptr) > (watched[0].revents != 0 ? 1 : 0);
    if (!has_host_ended && now() - checked_at_ < 100 * kMillisecond) return true;
    checked_at_ = now();
    return membership_.check();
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
  ScoutNews reported_;
  Nanos reported_at_ = now();
  Nanos checked_at_ = now();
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
