#include "service/control_connection.hpp"

#include <spdlog/spdlog.h>

#include <array>

#include "base/domain.hpp"
#include "base/files.hpp"
#include "base/shared_memory.hpp"
#include "cache/cache.hpp"
#include "common/packet.hpp"
#include "service/status.hpp"

namespace pagecast {

using protocol::Reply;

namespace {

Reply refusal(protocol::Reason reason) { return {.refusal = static_cast<uint32_t>(reason)}; }

pid_t peer_process(int socket) { return peer_credentials(socket).value_or(Credentials()).pid; }

}  // namespace

ControlConnection::~ControlConnection() {
  if (session_ != nullptr) cache_.disconnect(*session_);
}

bool ControlConnection::answer() {
  constexpr int kRequestsPerTurn = 16;
  for (int i = 0; i < kRequestsPerTurn; ++i) {
    protocol::Request request;
    std::vector<UniqueFd> descriptors;
    const Received received = receive_message(socket_, request, descriptors);
    if (received == Received::nothing) break;
    // Whatever the client put in its rings before this takes effect first.
    if (session_ != nullptr &&
        (received == Received::closed || request.kind != protocol::Request::Kind::wake))
      cache_.catch_up(*session_);
    cache_.poll();
    if (received == Received::closed) return false;
    try {
      if (!answer(request, std::move(descriptors))) return false;
    } catch (const std::system_error& error) {
      spdlog::warn("dropped a client: {}", error.what());
      return false;
    }
    // A status costs as much as many other requests, so it ends this client's turn.
    if (request.kind == protocol::Request::Kind::status) break;
  }
  return true;
}

// A client that leaves its replies unread fills its socket, and the failed send drops it.
bool ControlConnection::answer(const protocol::Request& request, std::vector<UniqueFd> descriptors) {
  using Kind = protocol::Request::Kind;
  if (request.version == 0 || request.version > protocol::kVersion) {
    send_message(socket_, Reply{.serial = request.serial});
    return false;
  }
  if (request.kind == Kind::wake) return true;
  if (request.kind == Kind::status) return send_status(request);
  if (request.kind == Kind::hello || request.kind == Kind::attach)
    return session_ == nullptr && start_session(request, std::move(descriptors));
  const int file = descriptors.empty() ? -1 : descriptors.front().get();
  const std::optional<Reply> reply = request.kind == Kind::wrote    ? on_write(request, file)
                                     : request.kind == Kind::warmed ? on_warmed(file)
                                                                    : on_session_request(request, file);
  // Close our copy of the file before replying, so that the client's own close is the last one.
  descriptors.clear();
  return reply && send(request, *reply);
}

Reply ControlConnection::on_write(const protocol::Request& request, int file) {
  if (cache_.options().rules.relaxed.empty()) return refusal(protocol::Reason::excluded);
  const auto write = request.body_as<protocol::WriteBody>();
  const uint64_t length = write.length == protocol::WriteBody::kRestOfFile ? UINT64_MAX : write.length;
  return cache_.on_write(file, write.offset, length) ? Reply() : refusal(protocol::Reason::open_for_writing);
}

Reply ControlConnection::on_warmed(int file) {
  if (const auto peer = peer_credentials(socket_)) cache_.on_warmed(file, peer->uid);
  return {};
}

std::optional<Reply> ControlConnection::on_session_request(const protocol::Request& request, int file) {
  Session* session = session_;
  if (session == nullptr) {
    session = cache_.attachments().find(peer_process(socket_), request.serial);
    if (session == nullptr) {
      send(request, refusal(protocol::Reason::no_daemon));
      return {};
    }
    cache_.catch_up(*session);
  }
  switch (request.kind) {
    case protocol::Request::Kind::open:
      return session->open(file);
    case protocol::Request::Kind::close:
      session->close(request.body_as<protocol::HandleBody>());
      return Reply();
    case protocol::Request::Kind::cancel:
      session->cancel(request.body_as<protocol::HandleBody>());
      return Reply();
    case protocol::Request::Kind::consult:
      return Reply::with(session->pool().files().status_of(file));
    case protocol::Request::Kind::detach:
      cache_.attachments().end(peer_process(socket_));
      return Reply();
    default:
      return {};
  }
}

bool ControlConnection::send(const protocol::Request& request, Reply reply,
                             std::span<const int> descriptors) const {
  reply.version = request.version;
  reply.serial = request.serial;
  return send_message(socket_, reply, descriptors);
}

bool ControlConnection::start_session(const protocol::Request& request, std::vector<UniqueFd> proofs) {
  Peer peer = identify_peer(socket_, std::move(proofs));
  const pid_t process = peer.pid;
  const uid_t user = peer.domain.uid;
  spdlog::debug("process {} of user {} connected", process, user);
  const UniqueFd channel = make_shared_memory("pagecast-channel", sizeof(protocol::Channel));
  Session& session = cache_.connect(std::move(peer), channel.get());
  if (request.kind == protocol::Request::Kind::attach) {
    cache_.attachments().add(process, user, request.serial, session);
  } else {
    session_ = &session;
  }
  cache_.check_leases();
  const PoolMemory& pool = session.pool().memory();
  return send(request, Reply::with(protocol::WelcomeBody{.geometry = pool.geometry(), .clock = now()}),
              std::array{cache_.heartbeat().descriptor(), pool.descriptor(), channel.get()});
}

bool ControlConnection::send_status(const protocol::Request& request) {
  cache_.collect_counts();
  const std::string json = describe_status(cache_, identify_peer(socket_, {}).domain.uid);
  const UniqueFd file = make_shared_memory("pagecast-status", json.size());
  write_all(file.get(), json, "the status");
  lseek(file.get(), 0, SEEK_SET);
  return send(request, {}, std::array{file.get()});
}

}  // namespace pagecast
