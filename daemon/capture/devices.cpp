#include "capture/devices.hpp"

#include <sys/sysmacros.h>

#include <filesystem>

namespace pagecast {
namespace {

std::string both_parts_of(uint64_t device) {
  return std::to_string(major(device)) + ':' + std::to_string(minor(device));
}

}  // namespace

uint64_t user_device_number(uint32_t device) {
  constexpr int kMinorBits = 20;
  return makedev(device >> kMinorBits, device & ((1U << kMinorBits) - 1));
}

std::string major_and_minor(uint32_t device) { return both_parts_of(user_device_number(device)); }

std::string disk_name(uint32_t device) { return block_device_name(user_device_number(device)); }

std::string block_device_name(uint64_t device) {
  std::error_code unknown;
  const std::string number = both_parts_of(device);
  const std::string name = std::filesystem::read_symlink("/sys/dev/block/" + number, unknown).filename();
  return unknown ? number : "/dev/" + name;
}

}  // namespace pagecast
