#pragma once

#include "trace/context.hpp"
#include "trace/strace/tasks.hpp"

namespace pagecast::strace {

/// Turns system calls into requests, following the position of each open file as the kernel would.
class Calls {
 public:
  /// `log` is what messages call the file. `tasks` and `context` must outlive this object.
  Calls(std::string log, Tasks& tasks, TraceContext& context)
      : log_(std::move(log)), tasks_(tasks), context_(context) {}

  /// Returns whether apply() has any use for the call.
  static bool matters(std::string_view name);

  /// Applies a call that has returned, and appends its requests without their time and process. Throws BadRow
  /// for arguments that strace would not write, and Error for a log that was made without -y.
  void apply(uint32_t task, const Call& call, std::vector<Request>& batch);
  /// Adds warnings of what the log did not show. It is meant for the end of the log.
  void report();

 private:
  /// A call that succeeded.
  struct Done {
    uint32_t task;
    const Call& call;
    uint64_t result;
    std::vector<Request>& batch;
  };
  struct Handler;
  /// How much of a file the log has shown.
  struct Size {
    uint64_t bytes = 0;
    bool exact = false;
  };

  static const Handler* find_handler(std::string_view name);

  void on_transfer(const Done& done);
  void on_copy(const Done& done);
  void on_open(const Done& done);
  void on_seek(const Done& done);
  void on_duplicate(const Done& done);
  void on_fcntl(const Done& done);
  void on_close(const Done& done);
  void on_truncate(const Done& done);
  void on_stat(const Done& done);
  void on_asynchronous(const Done& done);

  /// Appends the requests for one descriptor. Without an offset, they start at its position and move it.
  void transfer(const Done& done, size_t argument, std::optional<uint64_t> offset, bool write);
  /// Returns the argument if it is a descriptor of a file or a block device.
  static std::optional<Descriptor> storage(const Call& call, size_t argument);

  std::string log_;
  Tasks& tasks_;
  TraceContext& context_;
  std::map<std::string, Size> sizes_;
  bool paths_seen_ = false;
  uint64_t pathless_ = 0;
  std::string first_unknown_position_;
};

}  // namespace pagecast::strace
