#pragma once

#include <unordered_map>

#include "scout/replayer.hpp"

namespace pagecast::scout {

/// Gathers what a program needs, and merges that into its profile.
class Recorder {
 public:
  /// It leaves out what `rules` bar from a profile. They must outlive it.
  explicit Recorder(const ScoutRules& rules) : rules_(rules) {}

  /// Takes a file that the program has opened, or a folder that it has listed or searched.
  void note(const std::string& path, bool is_folder, const std::shared_ptr<const ProcessRights>& rights);
  /// Takes the next reads of a file that has been noted.
  void note_order(const std::string& path, std::span<const PageRun> reads);
  /// Takes what a process has open and mapped. Requires that it has been looked at closely.
  void on_look(const WatchedProcess& process);
  /// Takes the pages of its large mappings that it has touched.
  void sample_mappings(WatchedProcess& process);

  bool has_noted(const std::string& path) const { return numbers_.contains(path); }
  size_t size() const { return notes_.size(); }
  const std::string& path(size_t note) const { return notes_[note].entry.path; }

  /// Returns `earlier` with what has been gathered since the last call. `is_cold` says whether the program
  /// has read from a device meanwhile, and `bytes_read` how much it has read in all. It opens large files.
  Profile merge_into(Profile earlier, bool is_cold, uint64_t bytes_read);
  /// Gives each entry the order of this whole run, merged with the one that it had `at_start`.
  void merge_orders_into(Profile& profile, const Profile& at_start) const;

 private:
  struct Note {
    Profile::Entry entry;  ///< with the ranges of its mappings
    std::shared_ptr<const ProcessRights> rights;
    bool is_read_cold = false;  ///< a large file that a process had open as it missed
    bool is_merged = false;
    Profile::Order order;
  };

  Note* find_or_add(const std::string& path, bool is_folder,
                    const std::shared_ptr<const ProcessRights>& rights);

  const ScoutRules& rules_;
  std::vector<Note> notes_;
  std::unordered_map<std::string, size_t> numbers_;
  size_t ordered_reads_ = 0;
};

}  // namespace pagecast::scout
