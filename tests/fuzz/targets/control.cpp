// An input is what one client does to a real cache: a list of steps, each a byte and then a message.

#include <fcntl.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <cstring>

#include "base/files.hpp"
#include "cache/cache.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"
#include "fuzz/targets/targets.hpp"
#include "service/control_connection.hpp"

namespace pagecast::fuzz {
namespace {

using protocol::AccessEvent;
using protocol::HintedRead;

/// In the low two bits of a step's byte. The others choose a descriptor, a lane, or a length. A hinted read
/// with a lane is a steered one.
enum Step : uint8_t { request, event, hinted_read, raw_packet };

template <typename Message>
Message take(std::string_view& input) {
  Message message;
  input.remove_prefix(input.copy(reinterpret_cast<char*>(&message), sizeof message));
  return message;
}

class Client {
 public:
  explicit Client(Cache& cache) : cache_(cache), connection_(cache, ends_[1].get()) {}

  /// False once the daemon has hung up.
  bool step(std::string_view& input) {
    const auto byte = take<uint8_t>(input);
    const int choice = byte / 4;
    if (byte % 4 == request) {
      const std::array<UniqueFd, 1> passed = {descriptor(choice)};
      send_message(ends_[0].get(), take<protocol::Request>(input),
                   passed[0] ? std::vector{passed[0].get()} : std::vector<int>());
    } else if (byte % 4 == raw_packet) {
      send_packet(ends_[0].get(), std::as_bytes(std::span(input.substr(0, choice))), {});
    } else if (memory_.data() != nullptr && byte % 4 == event) {
      channel().lanes_in_use |= uint64_t{1} << choice;
      channel().lanes[choice].events.push(take<AccessEvent>(input));
    } else if (memory_.data() != nullptr && choice > 0) {
      channel().lanes_in_use |= uint64_t{1} << choice;
      channel().steering_events[choice].push(take<protocol::SteeringEvent>(input));
    } else if (memory_.data() != nullptr) {
      channel().sequence.push(take<HintedRead>(input));
    }
    cache_.poll();
    if (!connection_.answer()) return false;
    protocol::Reply reply;
    std::vector<UniqueFd> received;
    receive_message(ends_[0].get(), reply, received);
    if (received.size() == 3) memory_ = Mapping(received[2].get(), Mapping::Mode::read_write);
    return true;
  }

 private:
  static std::array<UniqueFd, 2> socket_pair() {
    std::array<int, 2> ends{};
    checked(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()), "socketpair");
    return {UniqueFd(ends[0]), UniqueFd(ends[1])};
  }

  static UniqueFd descriptor(int choice) {
    constexpr std::array kPaths = {"", "version1.lstm.model", "version1.pclog", "."};
    if (choice % 4 == 0) return {};
    return open_file(std::string(PAGECAST_SOURCE_DIR "/tests/data/") + kPaths[choice % 4],
                     choice < 32 ? O_RDONLY : O_PATH);
  }

  protocol::Channel& channel() const { return memory_.as<protocol::Channel>(); }

  Cache& cache_;
  std::array<UniqueFd, 2> ends_ = socket_pair();
  ControlConnection connection_;
  Mapping memory_;
};

bool accepts_control(std::string_view input) {
  spdlog::set_level(spdlog::level::off);
  Cache cache({.bytes = 64 << 10});
  bool connected = true;
  for (Client client(cache); connected && !input.empty();) connected = client.step(input);
  for (const auto& [domain, entry] : cache.pools()) {
    while (entry.pool->filling()) cache.poll();
    const Engine& engine = entry.pool->engine();
    if (engine.resident() + engine.free_frames() != engine.capacity())
      throw std::logic_error("a frame was lost");
  }
  return connected;
}

std::vector<std::string> control_seeds() {
  std::string steps;
  const auto add = [&](Step step, int choice, const auto& message) {
    steps += static_cast<char>(4 * choice + step);
    steps.append(reinterpret_cast<const char*>(&message), sizeof message);
  };
  add(request, 0, protocol::Request{.kind = protocol::Request::Kind::hello});
  add(request, 1, protocol::Request{.kind = protocol::Request::Kind::open});
  add(request, 2, protocol::Request{.kind = protocol::Request::Kind::open});
  add(hinted_read, 0, HintedRead{0, 20, 0});
  for (const auto kind :
       {AccessEvent::Kind::demand, AccessEvent::Kind::hit, AccessEvent::Kind::will_need,
        AccessEvent::Kind::done_with, AccessEvent::Kind::retry, AccessEvent::Kind::client_side_read})
    add(event, 0, AccessEvent{.kind = kind, .count = 2});
  for (const auto kind :
       {protocol::Request::Kind::wrote, protocol::Request::Kind::warmed, protocol::Request::Kind::status,
        protocol::Request::Kind::cancel, protocol::Request::Kind::close})
    add(request, 1, protocol::Request::for_handle(kind, {.handle = 0}));
  const std::string of_library = std::exchange(steps, "");
  for (const auto kind :
       {protocol::Request::Kind::attach, protocol::Request::Kind::consult, protocol::Request::Kind::open})
    add(request, 1, protocol::Request{.kind = kind});
  for (const PageId page : {0, 3, 6, 9, 12})
    add(hinted_read, 1,
        protocol::SteeringEvent{
            .first = page, .took = 100000, .fetched = 1, .pages = 1, .flags = protocol::SteeringEvent::slow});
  add(request, 0, protocol::Request{.kind = protocol::Request::Kind::detach});
  return {of_library, steps};
}

}  // namespace

const Target kControl{"control", accepts_control, control_seeds};

}  // namespace pagecast::fuzz
