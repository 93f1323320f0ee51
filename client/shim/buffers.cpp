#include "shim/buffers.hpp"

#include "shim/session.hpp"

namespace pagecast::shim::buffers {
namespace {

/// No machine has smaller pages.
constexpr uint32_t kShift = 12;
constexpr uint32_t kAddressBits = 57;

constinit Racy<uint32_t> generation;

bool ask_kernel(uintptr_t address, size_t length) {
  const auto page = static_cast<uintptr_t>(getpagesize());
  const auto populate = [page](uintptr_t from, size_t bytes) {
    return system_call(SYS_madvise, from / page * page, bytes + from % page, MADV_POPULATE_WRITE) == 0;
  };
  // Before Linux 5.14 this fails even for the shim's own memory, and buffers are taken on trust.
  return populate(address, length) ||
         (errno == EINVAL && !populate(reinterpret_cast<uintptr_t>(&generation), 1));
}

}  // namespace

bool verify_writable(Session& session, const void* address, size_t length) {
  const auto from = reinterpret_cast<uintptr_t>(address);
  if (((from | length) >> kAddressBits) != 0) return false;
  auto& known = session.tables().writable_pages;
  const uint64_t stamp = (uint64_t{generation} << 1 | 1) << (kAddressBits - kShift);
  const PageRun pages = pages_touched(from, length, kShift);
  uint64_t page = pages.first;
  while (page < pages.end() && known[page % known.size()] == (stamp | page)) ++page;
  if (page == pages.end()) return true;
  if (!ask_kernel(from, length)) return false;
  for (; page < pages.end(); ++page) known[page % known.size()] = stamp | page;
  return true;
}

void forget_all() {
  if (has_session()) generation.add();
}

}  // namespace pagecast::shim::buffers
