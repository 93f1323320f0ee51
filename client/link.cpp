#include "link.hpp"

#include <algorithm>

namespace pagecast::client {
namespace {

using protocol::Reason;
using protocol::Request;

constexpr Nanos kRetryEvery = 100 * kMillisecond;
constexpr Nanos kLongestBackoff = kSecond;
/// For a daemon that has already let this process wait in vain.
constexpr Nanos kShortTimeout = 20 * kMillisecond;

Route route_through(std::shared_ptr<Connection> connection, Binding binding) {
  return {std::move(connection), binding, binding.refusal()};
}

}  // namespace

bool Route::cached() const {
  return refusal == Reason::none && connection->refusal_of(binding) == Reason::none;
}

std::shared_ptr<Connection> Link::share() {
  const Lanes::Held lane(lanes_);
  Connection* connection = current(lane);
  return connection == nullptr ? nullptr : connection->shared_from_this();
}

Route Link::route(File& file, bool eager) {
  auto connection = share();
  if (!file.cacheable) return {.connection = connection, .refusal = Reason::descriptor};
  const auto may_connect = [&] {
    return coarse_now() >= connect_at_ || (eager && failure_ == Reason::no_daemon);
  };
  if (connection && connection->alive()) {
    const Binding binding = file.binding.load(std::memory_order_relaxed);
    if (binding.connection == connection->id()) return route_through(std::move(connection), binding);
  } else if (!connection && !may_connect()) {
    return {.refusal = failure_};
  }

  const std::scoped_lock lock(mutex_);
  if (owner_ && !owner_->alive()) retire();
  if (!owner_ && may_connect()) connect();
  if (!owner_) return {.refusal = failure_};
  connection = owner_;
  const Binding binding = bind(file);
  if (binding.connection != connection->id())
    return {.connection = owner_, .refusal = Reason::daemon_stalled};
  return route_through(std::move(connection), binding);
}

void Link::connect() {
  last_id_ = last_id_ % Binding::kIdMask + 1;
  Reason failure = Reason::none;
  owner_ = Connection::open(last_id_, failure_ == Reason::daemon_stalled ? kShortTimeout : kDaemonTimeout,
                            failure);
  if (!owner_) {
    backoff_ =
        failure == Reason::no_daemon ? kRetryEvery : std::clamp(2 * backoff_, kRetryEvery, kLongestBackoff);
    connect_at_ = coarse_now() + backoff_;
    failure_ = failure;
    return;
  }
  backoff_ = 0;
  failure_ = Reason::no_daemon;
  for (size_t reason = 0; reason < unreported_.size(); ++reason) {
    owner_->channel().kernel_reads[protocol::kNoHandle][reason] += unreported_[reason].exchange(0);
  }
  current_ = owner_.get();
}

void Link::retire() {
  current_ = nullptr;
  lanes_.wait_for_holders();
  owner_.reset();
}

Binding Link::bind(File& file) {
  Binding binding = file.binding.load(std::memory_order_relaxed);
  if (binding.connection == owner_->id() || !owner_->responsive()) return binding;
  const auto reply = owner_->call({.kind = Request::Kind::open}, std::array{file.fd.get()});
  if (!reply) {
    // The daemon may yet open the file, and nobody would close it. Ending the session does.
    if (owner_->alive()) failure_ = Reason::daemon_stalled;
    connect_at_ = coarse_now() + kRetryEvery;
    retire();
    return {};
  }
  binding = Binding::from(owner_->id(), *reply);
  file.binding.store(binding, std::memory_order_relaxed);
  return binding;
}

void Link::retry(File& file, const Route& route) {
  const Nanos time = coarse_now();
  if (time < file.retry_at.load(std::memory_order_relaxed)) return;
  file.retry_at.store(time + kRetryEvery, std::memory_order_relaxed);
  const Lanes::Held lane(lanes_);
  const protocol::AccessEvent event{.kind = protocol::AccessEvent::Kind::retry,
                                    .handle = static_cast<protocol::Handle>(route.binding.handle)};
  route.connection->post(lane.index(), event, Connection::Urgency::soon);
}

std::shared_ptr<Connection> Link::connect_if_due() {
  auto connection = share();
  if ((connection && !connection->alive()) || (!connection && coarse_now() >= connect_at_)) {
    const std::scoped_lock lock(mutex_);
    if (owner_ && !owner_->alive()) retire();
    if (!owner_ && coarse_now() >= connect_at_) connect();
    connection = owner_;
  }
  return connection;
}

void Link::announce_write(int fd, uint64_t offset, uint64_t length) {
  if (const auto connection = connect_if_due(); !connection || !connection->wants_writes()) return;
  const std::scoped_lock lock(mutex_);
  // It waits for as long as other clients could go on trusting a silent daemon.
  if (!owner_ || owner_->call(Request::for_write(offset, length), std::array{fd}, owner_->trust_left()))
    return;
  failure_ = Reason::daemon_stalled;
  connect_at_ = coarse_now() + kRetryEvery;
  retire();
}

void Link::withdraw(Request::Kind kind, const File* file) {
  const std::scoped_lock lock(mutex_);
  if (!owner_ || !owner_->alive()) return;
  protocol::HandleBody body{.sequence_position = owner_->channel().sequence.tail};
  if (file != nullptr) {
    const Binding binding = file->binding.load(std::memory_order_relaxed);
    if (!owner_->has_open(binding)) return;
    body.handle = binding.handle;
  }
  // Waiting means that a closed file's lease is gone by the time the caller goes on to write it.
  if (!owner_->call(Request::for_handle(kind, body), {}, owner_->responsive() ? kDaemonTimeout : 0))
    owner_->give_up_on_daemon();
}

void Link::count_kernel_read(const Route& route, Reason reason) {
  if (route.connection && route.connection->alive())
    return route.connection->count_kernel_read(static_cast<protocol::Handle>(route.binding.handle), reason);
  // Relaxed: nothing is ordered by a count.
  unreported_[static_cast<size_t>(reason) % unreported_.size()].fetch_add(1, std::memory_order_relaxed);
}

void Link::reset_in_child() {
  lanes_.reset_in_child();
  if (owner_) owner_->close_socket();
  current_ = nullptr;
  owner_.reset();
  for (auto& counter : unreported_) counter = 0;
}

}  // namespace pagecast::client
