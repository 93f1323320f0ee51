#pragma once

#include <cstddef>
#include <span>

#include "common/unique_fd.hpp"

namespace pagecast {

/// Asks the kernel to allocate the pages of part of a writable mapping now, as huge pages where it can. It
/// may take milliseconds. Failures are ignored, since the pages are then allocated on first use.
void commit_memory(std::span<std::byte> memory);

/// Creates `size` bytes of zeroed memory that can be shared by passing the descriptor. It takes no memory
/// until it is touched, and is sealed so that nobody can change its size. `name` is only a label in /proc.
/// Throws std::system_error.
UniqueFd make_shared_memory(const char* name, size_t size);

/// Returns a read-only descriptor of memory from make_shared_memory(). It also sets the mode to 0400, so that
/// other unprivileged users cannot reopen it for writing. Throws std::system_error.
UniqueFd reopen_read_only(int shared_memory);

}  // namespace pagecast
