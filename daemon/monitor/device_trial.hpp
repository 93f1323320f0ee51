#pragma once

#include <span>

#include "common/unique_fd.hpp"
#include "monitor/trials.hpp"

namespace pagecast {

/// Times reads at random places of the files, for about a third of a second. It switches the descriptors to
/// direct I/O, so the kernel's cache stays as it was. Returns nothing if there are no files, or if direct or
/// asynchronous reads are refused.
std::optional<DeviceCost> time_device(std::span<const UniqueFd> files);

}  // namespace pagecast
