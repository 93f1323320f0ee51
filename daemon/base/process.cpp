#include "base/process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <array>
#include <bit>
#include <cassert>
#include <csignal>
#include <cstdio>
#include <iterator>
#include <sstream>

#include "base/files.hpp"
#include "base/text.hpp"
#include "common/error.hpp"

namespace pagecast {

ChildProcess::ChildProcess(const std::function<int()>& body) {
  std::fflush(nullptr);
  const pid_t parent = getpid();
  pid_ = checked(fork(), "cannot start a process");
  if (pid_ != 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  int status = 1;
  try {
    if (getppid() == parent) status = body();
  } catch (const std::exception& error) {
    print_error(error.what());
  }
  std::fflush(nullptr);
  _exit(status);
}

ChildProcess::~ChildProcess() {
  signal(SIGKILL);
  wait();
}

void ChildProcess::signal(int number) const {
  if (!status_) kill(pid_, number);
}

void ChildProcess::reap(int options) {
  if (status_) return;
  int status = 0;
  const auto reaped = TEMP_FAILURE_RETRY(waitpid(pid_, &status, options));
  if (reaped < 0) status_ = 1;
  if (reaped > 0) status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

bool ChildProcess::running() {
  reap(WNOHANG);
  return !status_;
}

int ChildProcess::wait() {
  reap(0);
  return status_.value_or(1);
}

std::vector<char*> words_of(const std::vector<std::string>& command) {
  std::vector<char*> words;
  words.reserve(command.size() + 1);
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  return words;
}

void execute(const std::vector<std::string>& command) {
  assert(!command.empty());
  execvp(command.front().c_str(), words_of(command).data());
  throw_errno("cannot run " + command.front());
}

std::string run_in_child(const std::function<std::string()>& body) {
  constexpr int kThrew = 3;
  std::array<int, 2> ends{};
  checked(pipe2(ends.data(), O_CLOEXEC), "cannot make a pipe");
  const UniqueFd from_child(ends[0]);
  UniqueFd to_parent(ends[1]);
  ChildProcess child([&] {
    try {
      write_all(to_parent.get(), body(), "a pipe");
      return 0;
    } catch (const std::exception& error) {
      write_all(to_parent.get(), error.what(), "a pipe");
      return kThrew;
    }
  });
  to_parent.reset();
  const auto on_interrupt = std::signal(SIGINT, SIG_IGN);
  std::string result = read_all(from_child.get(), "a pipe");
  const int status = child.wait();
  std::signal(SIGINT, on_interrupt);
  if (status == 128 + SIGINT) throw Error("interrupted");
  if (status == kThrew) throw Error(result);
  if (status == 128 + SIGKILL) throw Error("a worker process was killed, probably for want of memory");
  if (status != 0) throw Error(fmt::format("a worker process ended with status {}", status));
  return result;
}

void raise_to_hard_limit(int resource) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(resource, &limit);
}

void volunteer_for_oom_killer() {
  constexpr std::string_view kMost = "1000";
  const UniqueFd score(open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC));
  std::ignore = write(score.get(), kMost.data(), kMost.size());
}

uint64_t descriptor_limit() {
  rlimit limit{};
  return getrlimit(RLIMIT_NOFILE, &limit) == 0 ? limit.rlim_cur : UINT32_MAX;
}

std::string read_process_file(pid_t pid, const char* file) {
  try {
    return read_text(fmt::format("/proc/{}/{}", pid, file)).value_or("");
  } catch (const std::system_error&) {
    return "";  // It ended between the open and the read.
  }
}

std::vector<uint64_t> process_status(pid_t pid, const std::string& key, const char* file) {
  return numbers_on_line(read_process_file(pid, file), key);
}

std::vector<uint64_t> numbers_on_line(const std::string& status, const std::string& key) {
  const std::string text = '\n' + status;
  const size_t at = text.find('\n' + key + ':');
  if (at == std::string::npos) return {};
  const size_t start = at + key.size() + 2;
  std::istringstream line(text.substr(start, text.find('\n', start) - start));
  return {std::istream_iterator<uint64_t>(line), {}};
}

pid_t process_of_thread(pid_t thread) {
  const auto group = process_status(thread, "Tgid");
  return group.empty() ? 0 : static_cast<pid_t>(group[0]);
}

uint64_t device_bytes_read(pid_t pid) {
  const auto bytes = process_status(pid, "read_bytes", "io");
  return bytes.empty() ? 0 : bytes[0];
}

UniqueFd open_process(pid_t pid) { return UniqueFd(static_cast<int>(syscall(SYS_pidfd_open, pid, 0))); }

uint32_t machine_page_shift() { return std::countr_zero<uint32_t>(getpagesize()); }

}  // namespace pagecast
