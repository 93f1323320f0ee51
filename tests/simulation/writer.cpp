#include "simulation/writer.hpp"

#include <fcntl.h>

#include <array>

#include "replay/real_io/content.hpp"

namespace pagecast::simulation {

constexpr uint64_t kLargestFile = 256 << 10;

Writer::Writer(Machine& machine, FileModel& file) : machine_(machine), file_(file) {
  file.latest->bytes.resize(machine.random.below(kLargestFile));
  Content(machine.random.next()).fill(file.latest->bytes, 0);
  file.changed = 1;
}

void Writer::step(uint64_t daemon_steps, client::Connection* connection) {
  if (!fd_) return open(daemon_steps);
  if (file_.relaxed && connection == nullptr) return;
  if (file_.visible != file_.latest) return announce(*connection);
  machine_.random.chance(0.6) ? change() : fd_.reset();
}

void Writer::stop(client::Connection& connection) {
  if (file_.visible != file_.latest) announce(connection);
  fd_.reset();
  refused_at_ = 0;
}

void Writer::open(uint64_t daemon_steps) {
  constexpr Nanos kLeaseBreakTime = 45 * kSecond;
  fd_.reset(::open(file_.path.c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC));
  if (fd_) {
    refused_at_ = 0;
  } else if (refused_at_ == 0 || daemon_steps != daemon_steps_at_refusal_) {
    machine_.events.lease_breaks += refused_at_ == 0 ? 1 : 0;
    refused_at_ = machine_.time;
    daemon_steps_at_refusal_ = daemon_steps;
  } else if (machine_.time - refused_at_ >= kLeaseBreakTime) {
    ++machine_.events.forced_breaks;
    change();
    refused_at_ = 0;
  }
}

void Writer::change() {
  Random& random = machine_.random;
  const auto next = std::make_shared<Version>(Version{file_.latest->bytes});
  std::vector<std::byte>& bytes = next->bytes;
  if (random.chance(0.3)) {
    bytes.resize(random.below(kLargestFile));
    changed_from_ = std::min(bytes.size(), file_.latest->bytes.size());
    changed_bytes_ = protocol::WriteBody::kRestOfFile;
  } else {
    changed_from_ = random.below(kLargestFile);
    changed_bytes_ = 1 + random.below(kLargestFile - changed_from_);
    bytes.resize(std::max<size_t>(bytes.size(), changed_from_ + changed_bytes_));
    Content(random.next()).fill(std::span(bytes).subspan(changed_from_, changed_bytes_), changed_from_);
  }
  commit(next);
}

void Writer::overwrite_unannounced() {
  require(static_cast<bool>(UniqueFd(::open(file_.path.c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC))),
          "a closed or relaxed file has no lease");
  const auto next = std::make_shared<Version>(Version{file_.latest->bytes});
  Content(machine_.random.next()).fill(next->bytes, 0);
  const Nanos stamp_before = file_.changed;
  commit(next);
  // Even under relaxed coherence, the next open must see it.
  file_.visible = next;
  machine_.events.writes_within_a_tick += file_.changed == stamp_before ? 1 : 0;
}

void Writer::announce_first_byte(client::Connection& connection) {
  const UniqueFd fd(::open(file_.path.c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC));
  require(connection.call(protocol::Request::for_write(0, 1), std::array{fd.get()}).has_value(),
          "a write is acknowledged");
}

void Writer::commit(const std::shared_ptr<Version>& next) {
  file_.latest = file_.latest->next = next;
  file_.changed = machine_.time / tick_ * tick_ + (tick_ < kSecond ? 1 : 0);
  if (!file_.relaxed) file_.visible = next;
}

void Writer::announce(client::Connection& connection) {
  const auto request = protocol::Request::for_write(changed_from_, changed_bytes_);
  require(connection.call(request, std::array{fd_.get()}).has_value(), "a write is acknowledged");
  file_.visible = file_.latest;
  ++machine_.events.announced_writes;
}

}  // namespace pagecast::simulation
