#pragma once

#include <cstdint>
#include <string>

namespace pagecast {

// These take a device's number as the probes report it, which is the kernel's own form.

/// Returns the number as `stat` gives it.
uint64_t user_device_number(uint32_t device);
/// Returns it as in `8:16`.
std::string major_and_minor(uint32_t device);
/// Returns the path of a block device, or else its number.
std::string disk_name(uint32_t device);

/// The same for a number as `stat` gives it.
std::string block_device_name(uint64_t device);

}  // namespace pagecast
