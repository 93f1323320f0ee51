#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

namespace pagecast {

/// A forked process. It is killed and reaped when this goes out of scope, and dies with its parent.
class ChildProcess {
 public:
  /// Runs `body` in the child and exits with its result, or with 1 after printing what it threw.
  explicit ChildProcess(const std::function<int()>& body);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  pid_t pid() const { return pid_; }
  void signal(int number) const;
  bool running();
  /// The exit status as a shell gives it: 128 plus the number of a fatal signal.
  int wait();

 private:
  void reap(int options);

  pid_t pid_;
  std::optional<int> status_;
};

/// The command as exec takes it. It points into `command`.
std::vector<char*> words_of(const std::vector<std::string>& command);

/// Replaces this process with a program found on PATH. Throws if that fails.
[[noreturn]] void execute(const std::vector<std::string>& command);

/// Runs `body` in a child and returns the bytes that it made. Throws what it threw, as an Error.
/// Ctrl-C ends only the child, so that the caller unwinds and cleans up.
std::string run_in_child(const std::function<std::string()>& body);

/// The same, for a result that can be copied as bytes.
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

/// For one of the RLIMIT_ resources, as far as this process may.
void raise_to_hard_limit(int resource);

/// How many descriptors this process may have.
uint64_t descriptor_limit();

/// A file in /proc/PID. Empty if the process has gone.
std::string read_process_file(pid_t pid, const char* file);

/// The numbers on one line of a file such as /proc/PID/status. Empty if the process has gone.
std::vector<uint64_t> process_status(pid_t pid, const std::string& key, const char* file = "status");

/// 0 if it has gone.
pid_t process_of_thread(pid_t thread);

uint32_t machine_page_shift();

/// Bytes that the kernel has read from storage on behalf of a process of the same user.
uint64_t device_bytes_read(pid_t pid);

}  // namespace pagecast
