#include "support/bare_client.hpp"

#include <algorithm>
#include <cstring>

#include "common/packet.hpp"

namespace pagecast::test {

BareClient::BareClient(const std::string& socket, bool with_proofs) : socket_(connect_to(socket)) {
  const std::vector<UniqueFd> proofs = with_proofs ? protocol::open_proofs() : std::vector<UniqueFd>();
  std::vector<int> numbers(proofs.size());
  std::ranges::transform(proofs, numbers.begin(), &UniqueFd::get);
  call({.kind = protocol::Request::Kind::hello}, numbers, memories);
  if (welcome()) channel_ = Mapping(memories[2].get(), Mapping::Mode::read_write);
}

client::Binding BareClient::open(int fd) {
  std::vector<UniqueFd> none;
  return client::Binding::from(1, call({.kind = protocol::Request::Kind::open}, {fd}, none));
}

bool BareClient::send(const protocol::Request& request, const std::vector<int>& descriptors) const {
  return send_message(socket_.get(), request, descriptors);
}

void BareClient::flood(const protocol::AccessEvent& event) {
  channel().lanes_in_use = UINT64_MAX;
  for (protocol::Lane& lane : channel().lanes) {
    for (uint64_t room = lane.events.items.size() - lane.events.backlog(); room > 0; --room)
      lane.events.push(event);
  }
  send({.kind = protocol::Request::Kind::wake});
}

bool BareClient::can_see(const Sample& sample) const {
  const uint64_t word = Content(sample.seed).word_at(0);
  return std::ranges::any_of(memories, [&](const UniqueFd& memory) {
    const Mapping mapping(memory.get(), Mapping::Mode::read_only);
    return memmem(mapping.data(), mapping.size(), &word, sizeof word) != nullptr;
  });
}

protocol::Reply BareClient::call(const protocol::Request& request, const std::vector<int>& descriptors,
                                 std::vector<UniqueFd>& received) {
  protocol::Reply reply;
  if (!send(request, descriptors)) return reply;
  EXPECT_TRUE(wait_readable(socket_.get(), 30 * kSecond)) << "the daemon neither answered nor hung up";
  receive_message(socket_.get(), reply, received);
  return reply;
}

}  // namespace pagecast::test
