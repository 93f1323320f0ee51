#pragma once

#include <cstddef>
#include <span>

#include "common/unique_fd.hpp"

namespace pagecast {

/// Backs part of a writable mapping now, with huge pages where it can.
void commit_memory(std::span<std::byte> memory);

/// Zeroed memory to share by descriptor. It is sparse, and sealed so that nobody can change its size.
UniqueFd make_shared_memory(const char* name, size_t size);

/// A read-only descriptor of shared memory, which other users cannot reopen for writing.
UniqueFd reopen_read_only(int shared_memory);

}  // namespace pagecast
