#pragma once

#include <atomic>

namespace pagecast::protocol {

/// Lets a program take leases, or unmount, while another process opens files for it. It starts as zero bytes.
/// Operations are sequentially consistent: either the opener sees the request, or the program sees the
/// opener.
struct LeaseTruce {
  /// Once this is set, the opener opens no file again.
  std::atomic<bool> is_requested;
  /// Set while it may have a file open.
  std::atomic<bool> has_files;
};

}  // namespace pagecast::protocol
