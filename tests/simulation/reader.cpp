#include "simulation/reader.hpp"

#include <fcntl.h>

#include "base/files.hpp"

namespace pagecast::simulation {

using protocol::AccessEvent;
using protocol::Reason;
using protocol::Request;
using protocol::Ticket;

constexpr uint64_t kPage = 4096;

Reader::Reader(Machine& machine, client::Lanes& lanes, uid_t user) : machine_(machine), lanes_(lanes) {
  machine.peer = user;
  Reason failure = Reason::none;
  connection_ = client::Connection::open(1, kSecond, failure);
  require(connection_ != nullptr, "a client can connect");
}

void Reader::step(bool may_call) {
  Random& random = machine_.random;
  if (reading()) return go_on_reading();
  if (may_call && connected() && (files_.empty() || random.chance(0.03))) {
    return random.below(5) < files_.size() ? close_one()
                                           : open(machine_.files[random.below(machine_.files.size())]);
  }
  if (files_.empty()) return;
  if (random.chance(0.1)) return hint();
  Opened& opened = any_file();
  const uint64_t size = opened.file->latest->bytes.size();
  const uint64_t offset =
      opened.position < size && random.chance(0.7) ? opened.position : random.below(size + kPage);
  begin_read(opened, offset, random.chance(0.7) ? kPage : 1 + random.below(8 * kPage));
}

void Reader::open(FileModel& file) {
  const UniqueFd fd = open_file(file.path, O_RDONLY);
  const auto reply = connection_->call({.kind = Request::Kind::open}, std::array{fd.get()});
  require(reply.has_value(), "an open is answered");
  files_.push_back({&file, client::Binding::from(connection_->id(), *reply)});
  require(files_.back().binding.has_handle(), "a file gets a handle");
}

void Reader::close_one() {
  std::swap(any_file(), files_.back());
  const Request request = Request::for_handle(Request::Kind::close,
                                              {.handle = static_cast<uint32_t>(files_.back().binding.handle),
                                               .sequence_position = connection_->channel().sequence.tail});
  require(connection_->call(request).has_value(), "a close is answered");
  files_.pop_back();
}

void Reader::post(const AccessEvent& event) {
  const client::Lanes::Held lane(lanes_);
  if (connection_->use_lane(lane.index()).events.backlog() < 1024)
    connection_->post(lane.index(), event, client::Connection::Urgency::soon);
}

void Reader::hint() {
  Random& random = machine_.random;
  const Opened& opened = any_file();
  const auto handle = static_cast<protocol::Handle>(opened.binding.handle);
  const uint64_t first =
      random.chance(0.5) ? opened.position >> connection_->pool().page_shift() : random.below(64);
  const uint64_t count = random.below(32);
  auto& sequence = connection_->channel().sequence;
  if (random.chance(0.5) && sequence.backlog() < sequence.items.size())
    return sequence.push({first, count, handle});
  post({.kind = random.chance(0.5) ? AccessEvent::Kind::will_need : AccessEvent::Kind::done_with,
        .handle = handle,
        .first = first,
        .count = count});
}

void Reader::begin_whole_read() {
  begin_read(files_.back(), 0, files_.back().file->latest->bytes.size() + 1);
  if (read_) read_->may_read_client_side = false;
}

void Reader::begin_read(Opened& opened, uint64_t offset, uint64_t length) {
  Random& random = machine_.random;
  opened.position = offset + length;
  Reading& reading = read_.emplace();
  reading.file = opened.file;
  reading.oldest = opened.file->visible;
  reading.bytes.resize(length);
  const uint64_t cut = random.chance(0.8) ? length : random.below(length);
  reading.buffers.push_back({reading.bytes.data(), cut});
  if (cut < length) reading.buffers.push_back({&reading.bytes[cut], length - cut});
  reading.read = {.buffers = reading.buffers, .offset = offset, .length = length};
  if (random.chance(0.1)) reading.read.next_use = random.below(100);
  const client::Transfer& transfer = reading.transfer.emplace(reading.read, *connection_, opened.binding);
  reading.rest = transfer.pages();
  if (transfer.refusal() == Reason::none) return;
  post(transfer.event(AccessEvent::Kind::retry, {}));
  end_read(false);
}

void Reader::go_on_reading() {
  constexpr int kMostWaits = 2000;
  Reading& reading = *read_;
  client::Transfer& transfer = *reading.transfer;
  if (reading.rest.count == 0) return end_read(transfer.verdict() == Reason::none);
  if (reading.demand) {
    // With one demand at a time, its ticket is the first.
    if (Ticket::state_of(connection_->channel().tickets[0].word) == Ticket::State::waiting) {
      if (++reading.waits > kMostWaits || !connected()) end_read(false);
      return;
    }
    if (reading.demand->wait().failure != Reason::none) return end_read(false);
  }
  const uint64_t most = connection_->pool().header().max_demand;
  const PageRun piece{reading.rest.first, std::min(reading.rest.count, most)};
  machine_.watched = reading.bytes;
  const uint64_t copied = piece.count - transfer.copy(piece).count;
  machine_.watched = {};
  reading.rest = {reading.rest.first + copied, reading.rest.count - copied};
  const bool was_answered = reading.demand.has_value();
  reading.demand.reset();
  if (copied == piece.count) {
    if (!was_answered) post(transfer.event(AccessEvent::Kind::hit, piece));
  } else if (was_answered && copied == 0) {
    end_read(false);
  } else if (reading.may_read_client_side && machine_.random.chance(0.1)) {
    post(transfer.event(AccessEvent::Kind::client_side_read, {reading.rest.first, piece.count - copied}));
    end_read(false);
  } else {
    reading.demand.emplace(
        *connection_, client::Lanes::Held(lanes_).index(),
        transfer.event(AccessEvent::Kind::demand, {reading.rest.first, piece.count - copied}));
  }
}

// As with pread, a write that overlaps the read in time may show in any part of it.
void Reader::check_read() const {
  const Reading& reading = *read_;
  const uint64_t offset = reading.read.offset;
  const uint64_t length = reading.transfer->length();
  const auto in_some_version = [&](const auto& holds) {
    for (const Version* version = reading.oldest.get(); version != nullptr; version = version->next.get()) {
      if (holds(version->bytes)) return true;
    }
    return false;
  };
  require(in_some_version([&](const std::vector<std::byte>& bytes) {
            return length ==
                   std::min(reading.read.length, bytes.size() - std::min<uint64_t>(bytes.size(), offset));
          }),
          "a read has the right length");
  for (uint64_t at = 0, count = 0; at < length; at += count) {
    count = std::min(length - at, kPage - (offset + at) % kPage);
    require(in_some_version([&](const std::vector<std::byte>& bytes) {
              return offset + at + count <= bytes.size() &&
                     std::memcmp(&bytes[offset + at], &reading.bytes[at], count) == 0;
            }),
            "a read has the right bytes");
  }
  require(reading.file->relaxed || reading.oldest == reading.file->latest,
          "no write overlaps a read under a lease");
}

void Reader::end_read(bool served) {
  if (served) check_read();
  ++(served ? machine_.events.cached_reads : machine_.events.refused_reads);
  read_.reset();
}

}  // namespace pagecast::simulation
