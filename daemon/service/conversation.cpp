#include "service/conversation.hpp"

#include <spdlog/spdlog.h>

#include <array>

#include "base/files.hpp"
#include "base/packet.hpp"
#include "base/shared_memory.hpp"
#include "cache/cache.hpp"
#include "service/status.hpp"

namespace pagecast {

using protocol::Reply;

Conversation::~Conversation() {
  if (session_ != nullptr) cache_.disconnect(*session_);
}

bool Conversation::answer() {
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
    // It costs as much as many others.
    if (request.kind == protocol::Request::Kind::status) break;
  }
  return true;
}

// A client that leaves its replies unread fills its socket, and the failed send drops it.
bool Conversation::answer(const protocol::Request& request, std::vector<UniqueFd> descriptors) {
  if (request.version != protocol::kVersion) {
    send_message(socket_, Reply{.serial = request.serial});
    return false;
  }
  if (request.kind == protocol::Request::Kind::status) return send_status(request);
  if (session_ == nullptr)
    return request.kind == protocol::Request::Kind::hello && welcome(request, std::move(descriptors));

  Reply reply;
  switch (request.kind) {
    case protocol::Request::Kind::wake:
      return true;
    case protocol::Request::Kind::open:
      reply = session_->open(descriptors.empty() ? -1 : descriptors.front().get());
      // Before the reply, so that the client's own close is the last one.
      descriptors.clear();
      break;
    case protocol::Request::Kind::close:
      session_->close(request.handle, request.plan_position);
      break;
    case protocol::Request::Kind::cancel:
      session_->cancel(request.handle, request.plan_position);
      break;
    case protocol::Request::Kind::wrote: {
      const uint64_t length = request.handle == protocol::Request::kRestOfFile ? UINT64_MAX : request.handle;
      const bool relaxed =
          !descriptors.empty() && cache_.on_write(descriptors.front().get(), request.plan_position, length);
      reply.refusal =
          static_cast<uint32_t>(relaxed ? protocol::Reason::none : protocol::Reason::open_for_writing);
      descriptors.clear();
      break;
    }
    default:
      return false;
  }
  reply.serial = request.serial;
  return send_message(socket_, reply);
}

bool Conversation::welcome(const protocol::Request& request, std::vector<UniqueFd> proofs) {
  Peer peer = identify_peer(socket_, std::move(proofs));
  spdlog::debug("process {} of user {} connected", peer.pid, peer.domain.uid);
  const UniqueFd channel = make_shared_memory("pagecast-channel", sizeof(protocol::Channel));
  session_ = &cache_.connect(std::move(peer), channel.get());
  cache_.check_leases();
  const PoolMemory& pool = session_->pool().memory();
  const Reply reply{.serial = request.serial, .geometry = pool.geometry(), .clock = now()};
  return send_message(socket_, reply,
                      std::array{cache_.heartbeat().descriptor(), pool.descriptor(), channel.get()});
}

bool Conversation::send_status(const protocol::Request& request) {
  cache_.collect_counts();
  const std::string json = describe_status(cache_, identify_peer(socket_, {}).domain.uid);
  const UniqueFd file = make_shared_memory("pagecast-status", json.size());
  write_all(file.get(), json, "the status");
  lseek(file.get(), 0, SEEK_SET);
  return send_message(socket_, Reply{.serial = request.serial}, std::array{file.get()});
}

}  // namespace pagecast
