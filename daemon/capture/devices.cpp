#include "capture/devices.hpp"

#include <sys/sysmacros.h>

#include <filesystem>

namespace pagecast {

uint64_t user_device_number(uint32_t device) {
  constexpr int kMinorBits = 20;
  return makedev(device >> kMinorBits, device & ((1U << kMinorBits) - 1));
}

std::string major_and_minor(uint32_t device) {
  const uint64_t number = user_device_number(device);
  return std::to_string(major(number)) + ':' + std::to_string(minor(number));
}

std::string disk_name(uint32_t device) {
  std::error_code unknown;
  const std::string number = major_and_minor(device);
  const std::string name = std::filesystem::read_symlink("/sys/dev/block/" + number, unknown).filename();
  return unknown ? number : "/dev/" + name;
}

}  // namespace pagecast
