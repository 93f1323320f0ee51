#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>

#include "trace/strace/syntax.hpp"

namespace pagecast::strace {

/// What the kernel calls an open file description. Descriptors share it after dup and fork.
struct OpenFile {
  std::string path;
  uint64_t position = 0;
  bool position_known = false;
  bool opened_in_log = false;
  bool appends = false;
  std::optional<uint32_t> closed_by;  ///< the last task that closed a descriptor for it
};

/// Follows the threads and processes of a log, and their descriptors. The log may leave out any kind of call,
/// and may start after a file was opened.
class Tasks {
 public:
  /// Returns the task that a line belongs to, given the id on the line. On standard error, strace gives no id
  /// while it follows only one task, so the first task is 0, whatever id it shows later. `resumes` says
  /// whether the line goes on with an earlier call. The other functions require a task that this returned.
  uint32_t identify(uint32_t id, bool resumes);
  /// Notes strace's message that it follows a new task.
  void announce(uint32_t id) { announced_.insert(id); }
  void end(uint32_t task);

  /// Notes that `parent` has entered fork or clone. Its child may act before the call returns.
  void start_clone(uint32_t parent, bool shares_descriptors);
  /// Notes that the call has returned `child`, or has failed. Does nothing without start_clone().
  void finish_clone(uint32_t parent, std::optional<uint32_t> child);

  /// Returns a new open file for the descriptor, of which only the path is set.
  OpenFile& open(uint32_t task, const Descriptor& descriptor);
  /// Returns the open file behind a descriptor. If the log has not shown where the task got it, that is the
  /// last one that any task had under the same number and path, or else a new one. A reference is valid until
  /// the descriptor is closed or opened again.
  OpenFile& find(uint32_t task, const Descriptor& descriptor) { return *share(task, descriptor); }
  void duplicate(uint32_t task, const Descriptor& from, const Descriptor& to);
  void close(uint32_t task, const Descriptor& descriptor);

 private:
  using Table = std::map<uint64_t, std::shared_ptr<OpenFile>>;

  struct Clone {
    bool shares_descriptors = false;
    bool child_seen = false;
  };

  std::shared_ptr<OpenFile> share(uint32_t task, const Descriptor& descriptor);
  void install(uint32_t task, const Descriptor& descriptor, std::shared_ptr<OpenFile> file);
  void inherit(uint32_t child, uint32_t parent, const Clone& clone);

  std::map<uint32_t, std::shared_ptr<Table>> tables_;  // of the live tasks
  std::map<uint32_t, Clone> clones_;                   // under way, by parent
  std::map<std::pair<uint64_t, std::string>, std::shared_ptr<OpenFile>> latest_;
  std::set<uint32_t> announced_;
  uint32_t id_of_first_ = 0;
};

}  // namespace pagecast::strace
