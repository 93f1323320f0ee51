#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "common/unique_fd.hpp"

namespace pagecast {

/// Owns a forked process. The destructor kills and reaps it, and the kernel kills it if the thread that
/// started it ends. Use the object from one thread.
class ChildProcess {
 public:
  /// Forks, and runs `body` in the child. The child exits with the result, or with 1 after printing a
  /// std::exception that `body` threw. Throws std::system_error if the fork fails.
  explicit ChildProcess(const std::function<int()>& body);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  pid_t pid() const { return pid_; }
  /// Sends a signal, unless the child has already been reaped.
  void signal(int number) const;
  /// Returns whether the child has yet to end, without blocking. If it has ended, it is reaped, and its
  /// status is kept for wait().
  bool running();
  /// Waits for the child to end, and returns its exit status, or 128 plus the number of the signal that
  /// killed it. Later calls return the same.
  int wait();

 private:
  void reap(int options);

  pid_t pid_;
  std::optional<int> status_;
};

/// Returns the null-terminated array of arguments that exec takes. It points into `command`, which must
/// outlive it.
std::vector<char*> words_of(const std::vector<std::string>& command);

/// Replaces this process with `command`, whose program is looked up on PATH. Throws std::system_error if that
/// fails. Requires a command that is not empty.
[[noreturn]] void execute(const std::vector<std::string>& command);

/// Runs `body` in a forked child, waits for it, and returns the string that it returned. Throws Error if
/// `body` threw, with the same message, or if the child was killed. Meanwhile Ctrl-C ends only the child, so
/// that the caller unwinds and cleans up.
std::string run_in_child(const std::function<std::string()>& body);

/// Does what run_in_child() does for a `body` whose result is trivially copyable, and returns that result.
template <typename Body>
auto compute_in_child(Body body) {
  using Result = decltype(body());
  static_assert(std::is_trivially_copyable_v<Result>);
  const std::string bytes = run_in_child([&] {
    const Result result = body();
    return std::string(reinterpret_cast<const char*>(&result), sizeof result);
  });
  Result result{};
  bytes.copy(reinterpret_cast<char*>(&result), sizeof result);
  return result;
}

/// Raises the soft limit of an RLIMIT_ resource to its hard limit. A failure is ignored.
void raise_to_hard_limit(int resource);

/// Makes this process the first that the kernel kills for want of memory.
void volunteer_for_oom_killer();

/// Returns this process's soft limit on open descriptors.
uint64_t descriptor_limit();

/// Returns the content of /proc/PID/`file`, or an empty string if the process has gone or may not be
/// examined.
std::string read_process_file(pid_t pid, const char* file);

/// Returns the decimal numbers that follow "`key`:" on a line of /proc/PID/`file`. The result is empty if
/// there is no such line or the file cannot be read.
std::vector<uint64_t> process_status(pid_t pid, const std::string& key, const char* file = "status");

/// Returns the numbers after "`key`:" in the text of such a file, or none if it has no such line.
std::vector<uint64_t> numbers_on_line(const std::string& status, const std::string& key);

/// Returns the process that a thread belongs to, or 0 if the thread has gone.
pid_t process_of_thread(pid_t thread);

/// Returns a descriptor for a process, which becomes readable when that ends. It is empty if there is none.
UniqueFd open_process(pid_t pid);

/// Returns the base-2 logarithm of the machine's page size.
uint32_t machine_page_shift();

/// Returns the bytes that the kernel has read from storage for a process, or 0 if the process has gone or may
/// not be examined.
uint64_t device_bytes_read(pid_t pid);

}  // namespace pagecast
