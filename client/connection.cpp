#include "connection.hpp"

#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <system_error>

#include "protocol/endpoint.hpp"

namespace pagecast::client {

using protocol::Reason;
using protocol::Rest;

namespace {

std::atomic<bool> sockets_high = false;
std::atomic<int> latest = -1;

UniqueFd moved_high(UniqueFd socket) {
  // A number beyond this would make the kernel enlarge the process's table for it alone.
  constexpr rlim_t kUsualLimit = 1024;
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  UniqueFd high(fcntl(socket.get(), F_DUPFD_CLOEXEC, std::min(limit.rlim_cur, kUsualLimit) / 16 * 15));
  return high ? std::move(high) : std::move(socket);
}

}  // namespace

void Connection::keep_sockets_high() { sockets_high = true; }
int Connection::latest_socket() { return latest; }

Connection::Connection(uint32_t id, UniqueFd socket)
    : id_(id), socket_(sockets_high ? moved_high(std::move(socket)) : std::move(socket)) {
  latest = socket_.get();
}

void Connection::close_socket() {
  int own = socket_.get();
  latest.compare_exchange_strong(own, -1);
  socket_.reset();
}

std::shared_ptr<Connection> Connection::open(uint32_t id, Nanos patience, Reason& failure) {
  UniqueFd socket = protocol::connect_to_daemon();
  failure = socket || errno == EAGAIN ? Reason::daemon_stalled : Reason::no_daemon;
  if (!socket) return nullptr;
  auto connection = std::make_shared<Connection>(id, std::move(socket));

  const std::vector<UniqueFd> proofs = protocol::open_proofs();
  std::vector<int> numbers(proofs.size());
  std::ranges::transform(proofs, numbers.begin(), &UniqueFd::get);
  std::vector<UniqueFd> memories;
  const Nanos asked_at = now();
  const auto reply = connection->call({.kind = protocol::Request::Kind::hello}, numbers, patience, &memories);
  if (!reply) return nullptr;
  failure = Reason::limit;
  if (reply->version != protocol::kVersion || memories.size() != 3) return nullptr;
  try {
    connection->pulse_memory_ = Mapping(memories[0].get(), Mapping::Mode::read_only);
    connection->pool_memory_ = Mapping(memories[1].get(), Mapping::Mode::read_only);
    connection->channel_memory_ = Mapping(memories[2].get(), Mapping::Mode::read_write);
  } catch (const std::system_error&) {
    return nullptr;
  }
  connection->pool_ = protocol::PoolView(connection->pool_memory_.data(), reply->geometry);
  // This errs by the time that the request took to arrive, towards distrusting the pool too soon.
  connection->clock_offset_ = reply->clock - asked_at;
  return connection;
}

// Relaxed, here and in the next: the answer only decides whether to wait for the daemon.
bool Connection::responsive() const {
  return fresh() &&
         pulse().expiry.load(std::memory_order_relaxed) != gave_up_at_expiry_.load(std::memory_order_relaxed);
}

void Connection::give_up_on_daemon() {
  gave_up_at_expiry_.store(pulse().expiry.load(std::memory_order_relaxed), std::memory_order_relaxed);
}

std::optional<protocol::Reply> Connection::call(protocol::Request request, std::span<const int> descriptors,
                                                Nanos patience, std::vector<UniqueFd>* received) {
  request.serial = ++last_serial_;
  if (!send_message(socket_.get(), request, descriptors)) return {};
  const Nanos deadline = now() + patience;
  // Most replies come sooner than this thread could sleep and be woken.
  const Nanos spin_until = now() + std::min(patience, 100 * kMicrosecond);
  protocol::Reply reply;
  std::vector<UniqueFd> unwanted;
  // Replies to calls that ran out of patience may still be queued.
  while (now() < spin_until ? sched_yield() == 0 : wait_readable(socket_.get(), deadline - now())) {
    const Received outcome =
        receive_message(socket_.get(), reply, received != nullptr ? *received : unwanted);
    if (outcome == Received::closed) break;
    if (outcome == Received::packet && reply.serial == request.serial) return reply;
  }
  return {};
}

bool Connection::post(uint32_t index, protocol::Note note, Urgency urgency) {
  // A dozing daemon is woken once this many notes that prefetch depends on have piled up.
  constexpr uint64_t kWakeBacklog = 64;
  auto& ring = lane(index).notes;
  const uint64_t backlog = ring.backlog();
  if (std::exchange(gaps_[index].open, false)) note.flags |= protocol::Note::after_gap;
  if (urgency == Urgency::sample) {
    ring.push(note);
    if (backlog + 1 == kSamples) wake(Rest::asleep);
    if (backlog + 1 == kSamplesWhileEvicting / 3) wake(Rest::dozing);
    return true;
  }
  if (backlog >= ring.items.size() && !wait_for_room(index)) return false;
  ring.push(note);
  // Behind an unread note this one needs no wake-up: the daemon dozes for a while after any note.
  if (urgency == Urgency::now || backlog % kWakeBacklog == 0) {
    wake(urgency == Urgency::now || backlog > 0 ? Rest::dozing : Rest::asleep);
  }
  return true;
}

bool Connection::post_solo_miss(uint32_t index, FileId file, const protocol::Note& note) {
  // Relaxed, both: advice.
  const bool wanted = pool_.header().solo_misses.load(std::memory_order_relaxed) != 0;
  const uint64_t most_held = pool_.header().max_demand.load(std::memory_order_relaxed);
  if (!wanted || note.count == 0) return false;
  auto& recent = solo_misses_[index];
  if (!recent) recent = std::make_unique<SoloMisses>();
  const auto& ring = lane(index).notes;
  // Relaxed: only this thread writes it.
  const uint64_t position = ring.tail.load(std::memory_order_relaxed);
  const PageRun pages{page_id(file, note.first), note.count};
  if (!recent->admits(pages, position - ring.backlog(), most_held)) return false;
  for (PageId page = pages.first; page < pages.end(); ++page) {
    if (pool_.find(page) != kNoFrame) return false;
  }
  recent->add(pages, position);
  return post(index, note, Urgency::soon);
}

bool Connection::wait_for_room(uint32_t index) {
  const auto& ring = lane(index).notes;
  const Nanos deadline = now() + kPatience;
  while (ring.backlog() >= ring.items.size()) {
    if (!alive() || !responsive()) return false;
    if (now() > deadline) give_up_on_daemon();
    wake(Rest::dozing);
    sched_yield();
  }
  return true;
}

void Connection::wake(Rest depth) {
  // Pairs with the daemon's fence between announcing a nap and its last look at the rings.
  std::atomic_thread_fence(std::memory_order_seq_cst);
  const uint32_t nap = pulse().nap.load(std::memory_order_relaxed);
  if (protocol::Pulse::rest_of(nap) < depth || woken_nap_.exchange(nap, std::memory_order_relaxed) == nap)
    return;
  const int saved = errno;
  send_message(socket_.get(), protocol::Request{.kind = protocol::Request::Kind::wake});
  errno = saved;
}

std::optional<uint16_t> Connection::take_ticket() {
  for (size_t word = 0; word < tickets_taken_.size(); ++word) {
    uint64_t taken = tickets_taken_[word].load(std::memory_order_relaxed);
    while (taken != UINT64_MAX) {
      const int bit = std::countr_one(taken);
      // Acquire, with the release below: the last holder has finished with the ticket.
      if (tickets_taken_[word].compare_exchange_weak(taken, taken | uint64_t{1} << bit,
                                                     std::memory_order_acquire)) {
        return static_cast<uint16_t>(64 * word + bit);
      }
    }
  }
  return {};
}

void Connection::return_ticket(uint16_t index) {
  tickets_taken_[index / 64].fetch_and(~(uint64_t{1} << (index % 64)), std::memory_order_release);
}

}  // namespace pagecast::client
