#pragma once

#include <span>

#include "common/unique_fd.hpp"
#include "monitor/trials.hpp"

namespace pagecast {

/// Times reads of `bytes` bytes at random places of the files, for about a fifth of a second. It switches the
/// descriptors to direct I/O, so the kernel's cache stays as it was. Returns nothing if there are no files,
/// or if direct or asynchronous reads are refused. Requires that `bytes` is a multiple of the page size.
std::optional<DeviceCost> time_device(std::span<const UniqueFd> files, uint64_t bytes);

}  // namespace pagecast
