#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <tuple>
#include <unordered_map>
#include <vector>

#include "capture/observation.hpp"
#include "event.h"

namespace pagecast {

/// Turns the probes' numbers for files and disks into volumes, and remembers what processes are called.
class Names {
 public:
  /// `volumes` must outlive this, and gains a name for each new volume.
  explicit Names(std::vector<std::string>& volumes) : volumes_(volumes) {}

  void add(const pagecast_file_name& file);
  void add(const pagecast_process_name& process);

  /// kNoVolume for 0.
  uint32_t file(uint32_t number) const { return number < by_number_.size() ? by_number_[number] : kNoVolume; }
  size_t size() const { return std::max(volumes_.size(), by_number_.size()) + processes_.size(); }
  uint32_t disk(uint32_t device);
  std::string process(uint32_t pid) const;

 private:
  uint32_t add_volume(std::string name);

  std::vector<std::string>& volumes_;
  std::vector<uint32_t> by_number_;
  /// The kernel may forget a file and number it again. Paths tell btrfs subvolumes apart, whose
  /// inode numbers repeat.
  std::map<std::tuple<uint32_t, uint64_t, uint32_t, std::string>, uint32_t> by_identity_;
  std::map<uint32_t, uint32_t> disks_;
  std::unordered_map<uint32_t, std::string> processes_;
};

}  // namespace pagecast
