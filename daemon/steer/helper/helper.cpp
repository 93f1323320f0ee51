#include "steer/helper/helper.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <climits>
#include <csignal>

#include "base/files.hpp"
#include "base/text.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"
#include "steer/helper/adviser.hpp"

namespace pagecast {
namespace {

using CgroupPath = std::array<char, PATH_MAX>;

std::array<UniqueFd, 2> make_socket_pair() {
  std::array<int, 2> ends{-1, -1};
  socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data());
  return {UniqueFd(ends[0]), UniqueFd(ends[1])};
}

void join_cgroup(const std::string& cgroup) {
  // One more task must not be what makes the target's own fork fail.
  constexpr uint64_t kSpareTasks = 4;
  for (std::string path = cgroup; !path.empty(); path.resize(path.rfind('/'))) {
    const uint64_t most = number_after(read_text(path + "/pids.max").value_or(""), "");
    if (most > 0 && number_after(read_text(path + "/pids.current").value_or(""), "") + kSpareTasks >= most)
      throw Error(path + " is near its limit on tasks");
  }
  const std::string members = cgroup + "/cgroup.procs";
  write_all(open_file(members, O_WRONLY).get(), std::to_string(getpid()), members);
}

bool is_alone_in(const std::string& cgroup) {
  return !cgroup.empty() &&
         trim(read_text(cgroup + "/cgroup.procs").value_or("")) == std::to_string(getpid());
}

void run_helper(int socket, const std::string& cgroup) try {
  constexpr int kPauseMilliseconds = 100;
  constexpr int kPausesBeforeLeaving = 10;
  if (!cgroup.empty()) join_cgroup(cgroup);
  Adviser adviser;
  std::vector<uint64_t> message(JobBatch::kWords);
  pid_t reader = 0;
  UniqueFd reader_ends;
  for (int pauses = 0; pauses < kPausesBeforeLeaving;) {
    std::array<pollfd, 2> watched = {{{socket, POLLIN}, {reader_ends.get(), POLLIN}}};
    const bool idle = poll(watched.data(), watched.size(), kPauseMilliseconds) == 0;
    if (idle || watched[1].revents != 0) {
      // A process would keep its unit alive, and an open file its mount busy.
      if (is_alone_in(cgroup)) return;
      idle ? adviser.close_files() : reader_ends.reset();
      ++pauses;
      continue;
    }
    const ssize_t size = recv(socket, message.data(), message.size() * sizeof(uint64_t), 0);
    if (size <= 0) return;
    pauses = 0;
    std::span<const uint64_t> rest(message.data(), size / sizeof(uint64_t));
    while (const auto job = JobBatch::take(rest)) {
      if (std::exchange(reader, job->process) != job->process) reader_ends = open_process(reader);
      adviser.run(*job);
    }
  }
} catch (const std::runtime_error& error) {
  // A unit that has ended has nothing left to steer.
  if (!cgroup.empty() && access(cgroup.c_str(), F_OK) != 0 && errno == ENOENT) return;
  const std::string_view cause = error.what();
  send(socket, cause.data(), cause.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
}

int run_spawner(int socket) {
  // Whoever reads the owner's output must not wait for these processes.
  close_range(0, socket - 1, 0);
  close_range(socket + 1, UINT_MAX, 0);
  for (int fd = 0; fd < std::min(socket, 3); ++fd) open("/dev/null", O_RDWR);
  // Ctrl-C is for the owner, which has last jobs to send.
  setsid();
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  std::signal(SIGCHLD, SIG_IGN);
  prctl(PR_SET_NAME, "pagecast-helper");

  for (CgroupPath cgroup{};;) {
    std::vector<UniqueFd> sockets;
    wait_readable(socket, 3600 * kSecond);
    const Received received = receive_message(socket, cgroup, sockets);
    if (received == Received::closed) break;
    if (sockets.empty() || fork() != 0) continue;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    close(socket);
    run_helper(sockets[0].get(), cgroup.data());
    _exit(0);
  }
  // With SIGCHLD ignored, this returns when all have ended.
  wait(nullptr);
  return 0;
}

}  // namespace

HelperSpawner::HelperSpawner() {
  auto [own, other] = make_socket_pair();
  if (!own) throw_errno("cannot make a socket");
  process_.emplace([socket = other.get()] { return run_spawner(socket); });
  socket_ = std::move(own);
}

HelperSpawner::~HelperSpawner() {
  shutdown(socket_.get(), SHUT_WR);
  wait_readable(socket_.get(), kSecond);
}

UniqueFd HelperSpawner::spawn(const std::string& cgroup) const {
  CgroupPath path{};
  cgroup.copy(path.data(), path.size() - 1);
  auto [own, other] = make_socket_pair();
  return own && send_message(socket_.get(), path, std::array{other.get()}) ? std::move(own) : UniqueFd();
}

void Helper::add(const Job& job) {
  Job part = job;
  size_t done = 0;
  do {
    part.runs = job.runs.subspan(done, std::min(job.runs.size() - done, JobBatch::kMostRuns));
    if (!batch_.add(part)) {
      flush();
      batch_.add(part);
    }
    done += part.runs.size();
  } while (done < job.runs.size());
}

void Helper::flush() {
  const std::span message = std::as_bytes(batch_.words());
  // The second attempt is for a helper that has just left.
  for (int attempt = 0; attempt < 2 && !message.empty(); ++attempt) {
    if (!socket_ && coarse_now() >= spawn_at_) socket_ = spawner_.spawn(cgroup_);
    if (!socket_ || send(socket_.get(), message.data(), message.size(), MSG_DONTWAIT | MSG_NOSIGNAL) >= 0 ||
        errno == EAGAIN)
      break;
    failure_ = collect();
  }
  batch_.clear();
}

std::string Helper::collect() {
  if (socket_ && wait_readable(socket_.get(), 0)) {
    std::array<char, 1024> cause{};
    // If the helper left jobs unread, the first call reports only that.
    for (int attempt = 0; attempt < 2; ++attempt) {
      if (recv(socket_.get(), cause.data(), cause.size() - 1, MSG_DONTWAIT) >= 0) break;
    }
    socket_.reset();
    failure_ = cause.data();
    if (!failure_.empty()) spawn_at_ = coarse_now() + 60 * kSecond;
  }
  return std::exchange(failure_, {});
}

}  // namespace pagecast
