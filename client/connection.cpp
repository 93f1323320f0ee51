#include "connection.hpp"

#include <sched.h>

#include <algorithm>
#include <system_error>

#include "protocol/endpoint.hpp"

namespace pagecast::client {

using protocol::Reason;

std::shared_ptr<Connection> Connection::open(uint32_t id, Nanos timeout, Reason& failure) {
  UniqueFd socket = protocol::connect_to_daemon();
  failure = socket || errno == EAGAIN ? Reason::daemon_stalled : Reason::no_daemon;
  if (!socket) return nullptr;
  auto connection = std::make_shared<Connection>(id, std::move(socket));

  const std::vector<UniqueFd> proofs = protocol::open_proofs();
  std::vector<int> numbers(proofs.size());
  std::ranges::transform(proofs, numbers.begin(), &UniqueFd::get);
  std::vector<UniqueFd> memories;
  const Nanos asked_at = now();
  const auto reply = connection->call({.kind = protocol::Request::Kind::hello}, numbers, timeout, &memories);
  if (!reply) return nullptr;
  failure = Reason::limit;
  if (reply->version != protocol::kVersion || memories.size() != 3) return nullptr;
  try {
    connection->heartbeat_memory_ = Mapping(memories[0].get(), Mapping::Mode::read_only);
    connection->pool_memory_ = Mapping(memories[1].get(), Mapping::Mode::read_only);
    connection->channel_memory_ = Mapping(memories[2].get(), Mapping::Mode::read_write);
  } catch (const std::system_error&) {
    return nullptr;
  }
  connection->adopt({connection->heartbeat_memory_.data(), connection->pool_memory_.data(),
                     connection->channel_memory_.data()},
                    *reply, asked_at);
  return connection;
}

std::optional<protocol::Reply> Connection::call(protocol::Request request, std::span<const int> descriptors,
                                                Nanos timeout, std::vector<UniqueFd>* received) {
  request.serial = ++last_serial_;
  if (!send_message(socket_.get(), request, descriptors)) return {};
  const Nanos deadline = now() + timeout;
  // Most replies come sooner than this thread could sleep and be woken.
  const Nanos spin_until = now() + std::min(timeout, 100 * kMicrosecond);
  protocol::Reply reply;
  std::vector<UniqueFd> unwanted;
  // Replies to calls that timed out may still be queued.
  while (now() < spin_until ? sched_yield() == 0 : wait_readable(socket_.get(), deadline - now())) {
    const Received outcome =
        receive_message(socket_.get(), reply, received != nullptr ? *received : unwanted);
    if (outcome == Received::closed) break;
    if (outcome == Received::packet && reply.serial == request.serial) return reply;
  }
  return {};
}

ClientSideReads& Connection::client_side_reads(uint32_t lane) {
  if (!client_side_reads_[lane]) client_side_reads_[lane] = std::make_unique<ClientSideReads>();
  return *client_side_reads_[lane];
}

bool Connection::ring_doorbell() {
  const int saved = errno;
  send_message(socket_.get(), protocol::Request{.kind = protocol::Request::Kind::wake});
  errno = saved;
  return true;
}

}  // namespace pagecast::client
