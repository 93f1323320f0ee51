#include "capture/hooks.hpp"

#include <linux/capability.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>

#include "base/files.hpp"
#include "base/text.hpp"
#include "event.h"

namespace pagecast {

const std::vector<Hook>& all_hooks() {
  constexpr uint32_t kAny = UINT32_MAX;
  // A block request gets its file from the insertion or the direct I/O before it.
  constexpr uint32_t kBlock = 1U << PAGECAST_BLOCK;
  static const std::vector<Hook> hooks = {
      {"new processes", kAny, {{"on_fork", "on_exec"}}},
      {"cgroups", 1U << PAGECAST_NEW_CGROUP, {{"on_cgroup_move", "on_cgroup_made", "on_cgroup_removed"}}},
      {"buffered reads", 1U << PAGECAST_READ, {{"read_pages"}, {"read_function"}}, "", Attached::for_hits},
      {"mmap faults", 1U << PAGECAST_FAULT, {{"fault_page"}, {"fault_page_function"}}},
      {"mmap faults on cached pages",
       1U << PAGECAST_FAULT,
       {{"fault_window"}, {"fault_window_function"}},
       "",
       Attached::for_hits},
      {"writes on ext4", 1U << PAGECAST_WRITE, {{"write_ext4", "write_ext4_delayed"}}, "ext4"},
      {"writes on XFS", 1U << PAGECAST_WRITE, {{"write_xfs"}}, "xfs"},
      {"writes on other file systems", 1U << PAGECAST_WRITE, {{"write_other"}}},
      {"direct I/O", 1U << PAGECAST_DIRECT | kBlock, {{"direct_io"}, {"direct_io_extent"}}},
      {"page-cache insertions", 1U << PAGECAST_INSERT | kBlock, {{"insertion"}}},
      {"page-cache removals", 1U << PAGECAST_REMOVE, {{"removal"}}},
      {"advice about readahead", 1U << PAGECAST_ADVICE, {{"on_advice"}}, "", Attached::for_advice},
      {"reads of inodes and folders", 1U << PAGECAST_LOOKUP, {{"metadata_read"}}},
      {"waits for storage", 1U << PAGECAST_WAIT, {{"on_switch"}}},
      {"block requests", kBlock, {{"block_queue"}}},
      {"block latency", 1U << PAGECAST_BLOCK_DONE, {{"block_request_done", "block_bio_done"}}},
  };
  return hooks;
}

std::string missing_privileges() {
  __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
  std::array<__user_cap_data_struct, 2> sets{};
  syscall(SYS_capget, &header, sets.data());
  const auto has = [&](int capability) {
    return (sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability)) != 0;
  };
  std::vector<std::string> lacking;
  if (!has(CAP_BPF) && !has(CAP_SYS_ADMIN)) lacking.emplace_back("CAP_BPF");
  if (!has(CAP_PERFMON) && !has(CAP_SYS_ADMIN)) lacking.emplace_back("CAP_PERFMON");
  if (!lacking.empty()) {
    return "probes need " + join(lacking, " and ") +
           ": run this with sudo, or give the program both with `sudo setcap cap_bpf,cap_perfmon+ep "
           "PATH/pagecast`";
  }
  if (read_text("/proc/self/uid_map").value_or("4294967295").find("4294967295") == std::string::npos) {
    return "probes need CAP_BPF and CAP_PERFMON on the host, and this is a user namespace: run this with "
           "sudo outside the container";
  }
  return "";
}

}  // namespace pagecast
