#include "shim/library.hpp"

#include <cassert>
#include <climits>

#include "protocol/steering.hpp"
#include "shim/counts.hpp"
#include "shim/managed.hpp"
#include "shim/own_offset.hpp"
#include "shim/unseen.hpp"

namespace pagecast::shim::library {
namespace {

constinit std::atomic<client::ReadHinted> read_hinted = nullptr;
/// How many hinted files have each hash.
constinit std::array<std::atomic<uint32_t>, 4096> by_hash{};

std::atomic<uint32_t>& count_with_hash(uint64_t device, uint64_t inode) {
  return by_hash[protocol::hash_of_file(device, inode) % by_hash.size()];
}

bool may_be_hinted(const Facts& facts) { return count_with_hash(facts.device, facts.inode) != 0; }

constexpr client::ShimAccess kAccess = {
    .count_served = [](const client::ServedRead& read) { counts::add_served(read, nullptr); },
    .count_passed = counts::add_passed,
    .count_hinted_file =
        [](uint64_t device, uint64_t inode, int change) {
          count_with_hash(device, inode) += change;
          hinted_files += change;
        },
};

}  // namespace

void rise_if_hinted(Descriptor& descriptor) {
  assert(process::Entry::is_held());
  if (unseen::is_barred() || (descriptor.facts().kind != Facts::Kind::file && !descriptor.examine())) return;
  if (!may_be_hinted(descriptor.facts()) || descriptor.evidence().hint_hash_collision ||
      !descriptor.examine_fully() || !unseen::may_serve_process())
    return;
  descriptor.set_readahead(true);
  const bool was_managed = descriptor.level() == Level::managed;
  if (descriptor.move_to(Level::library) && was_managed) managed::unbind(*descriptor.slot);
}

Served read(Descriptor descriptor, const Call& call) {
  assert(process::Entry::is_held() && descriptor.level() == Level::library);
  const Facts& facts = descriptor.facts();
  if (call.buffers == nullptr || call.count <= 0 || call.count > IOV_MAX ||
      (call.offset == kOwnOffset && facts.writable))
    return {};
  if (!unseen::verify(descriptor)) {
    descriptor.move_to(Level::watched);
    return {};
  }
  const BlockedSignals blocked;
  bool known = true;
  const auto read_at = [&](off_t offset, uint64_t most_bytes) -> ssize_t {
    // The library cannot stop short of the buffers' end.
    if (most_bytes != UINT64_MAX) return -1;
    const auto bytes = read_hinted.load()({facts.device, facts.inode},
                                          {call.buffers, static_cast<size_t>(call.count)}, offset);
    known = bytes.has_value();
    return known && descriptor.unchanged() ? *bytes : -1;
  };
  const ssize_t bytes = call.offset == kOwnOffset ? read_at_own_offset(descriptor.fd, call, read_at)
                                                  : read_at(call.offset, UINT64_MAX);
  if (!known && descriptor.move_to(Level::watched))
    descriptor.evidence().hint_hash_collision = may_be_hinted(facts);
  return {bytes};
}

}  // namespace pagecast::shim::library

const pagecast::client::ShimAccess* pagecast_shim_bridge_1(pagecast::client::ReadHinted read_hinted) {
  pagecast::shim::library::read_hinted = read_hinted;
  return &pagecast::shim::library::kAccess;
}
