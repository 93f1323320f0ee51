#pragma once

#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "capture/file_catalog.hpp"
#include "capture/observation.hpp"
#include "capture/seen_file.hpp"
#include "event.h"

namespace pagecast {

/// What the probes saw of a file when they named it.
struct NamedFile {
  std::string path;  ///< from the root of the process that used it
  uint64_t identity = 0;
  uint64_t size = 0;
  uint32_t volume = kNoVolume;
  uint8_t target = 0;    ///< the index of the target path that it is under, or 0
  bool leased = false;   ///< somebody held a lease on it, which an open could break
  bool written = false;  ///< somebody had it open for writing
  SeenFile seen;
};

/// Turns the probes' numbers for files and disks into volumes, and remembers what processes are called.
/// Apart from the list of kept volumes, its memory is bounded. It belongs to one thread.
class Names {
 public:
  /// The names of the first `kept` volumes are appended to `volumes`, which must outlive this. A later file
  /// is forgotten once many newer ones have been named, and is a new volume if it then comes back, unless the
  /// catalog has it.
  Names(std::vector<std::string>& volumes, uint32_t kept) : volumes_(volumes), kept_(kept) {}

  void add(const pagecast_file_name& file);
  void add(const pagecast_process_name& process);

  /// Returns the volume for one of the probes' numbers, or kNoVolume for 0 or a forgotten one.
  uint32_t file(uint32_t number) const {
    const size_t slot = number % kRemembered;
    return slot < by_number_.size() && by_number_[slot].first == number ? by_number_[slot].second : kNoVolume;
  }

  /// Returns null unless the volume is a file that was named lately. The result is valid until the next add.
  const NamedFile* find(uint32_t volume) const {
    const auto found = files_.find(volume);
    return found == files_.end() ? nullptr : &found->second.file;
  }

  /// Lets so many bytes go to a catalog of the files that are forgotten otherwise.
  void set_catalog_limit(uint64_t bytes) { catalog_.set_limit(kept_ < kFirstCatalogued ? bytes : 0); }
  const FileCatalog& catalog() const { return catalog_; }
  /// Returns the path of a file that `find` may have forgotten, or an empty one.
  std::string path(uint32_t volume) const;

  /// Returns the volume of a disk, which it adds if it is new.
  uint32_t add_disk(uint32_t device);
  /// Returns "?" for a process whose name is not known.
  std::string process(uint32_t pid) const;

 private:
  /// The probes' window, and some more for events that overtake each other.
  static constexpr uint32_t kRemembered = PAGECAST_NAME_WINDOW + 4096;
  /// A page's id has no room for more.
  static constexpr uint32_t kVolumes = 1U << (64 - kPageIndexBits);
  static constexpr uint32_t kFirstCatalogued = kVolumes - FileCatalog::kMostFiles;

  struct Entry {
    uint32_t number = 0;  ///< the probes' latest
    NamedFile file;
  };

  uint32_t volume_for(const pagecast_file_name& file, uint64_t identity, const std::string& path);
  uint32_t add_volume(const std::string& name);
  uint32_t latest_volume_at(const std::string& path) const;
  void forget(uint32_t volume);
  void forget_catalog();

  std::vector<std::string>& volumes_;
  uint32_t kept_;
  uint32_t next_volume_ = 0;
  FileCatalog catalog_;
  std::unordered_map<uint32_t, Entry> files_;  // by volume
  std::vector<std::pair<uint32_t, uint32_t>> by_number_;
  std::unordered_map<uint64_t, uint32_t> by_identity_;
  std::map<uint32_t, uint32_t> disks_;
  std::unordered_map<uint32_t, std::string> processes_;
};

}  // namespace pagecast
