#include "steer/helper/placement.hpp"

#include <fcntl.h>

#include <algorithm>
#include <csignal>
#include <map>
#include <sstream>

#include "base/files.hpp"
#include "base/process.hpp"
#include "base/text.hpp"
#include "common/error.hpp"
#include "common/packet.hpp"

namespace pagecast {
namespace {

/// By the name of a controller, or an empty one for version 2.
std::map<std::string, std::string> paths_by_controller(const std::string& lines) {
  std::map<std::string, std::string> paths;
  for (const std::string& line : split(lines, '\n')) {
    const size_t first = line.find(':') + 1;
    const size_t end = line.find(':', first);
    if (end == std::string::npos) continue;
    for (const std::string& controller : split(line.substr(first, end - first), ','))
      paths[controller] = line.substr(end + 1);
  }
  return paths;
}

/// The list of a cgroup's threads, which a threaded cgroup has too.
std::string threads_file(const std::string& cgroup) {
  return cgroup + (access((cgroup + "/tasks").c_str(), F_OK) == 0 ? "/tasks" : "/cgroup.threads");
}

/// Moving a whole process waits for the rest of the machine, and version 1 can move just the caller's thread.
std::string entrance_of(const std::string& cgroup) {
  const std::string threads = threads_file(cgroup);
  return threads.ends_with("/tasks") ? threads : cgroup + "/cgroup.procs";
}

/// One more task must not be what makes the target's own fork fail.
void check_room_for_a_task(const std::string& cgroup) {
  constexpr uint64_t kSpareTasks = 4;
  for (std::string path = cgroup; !path.empty(); path.resize(path.rfind('/'))) {
    const uint64_t most = number_after(read_text(path + "/pids.max").value_or(""), "");
    if (most > 0 && number_after(read_text(path + "/pids.current").value_or(""), "") + kSpareTasks >= most)
      throw Error(path + " is near its limit on tasks");
  }
}

/// Returns a descriptor for a live process of the cgroup that is no helper, or an empty one.
UniqueFd find_host(const std::string& cgroup) {
  std::istringstream threads(read_text(threads_file(cgroup)).value_or(""));
  for (pid_t thread = 0; threads >> thread;) {
    if (tgkill(getpid(), thread, 0) == 0) continue;
    const std::string status = read_process_file(thread, "status");
    const std::vector<uint64_t> process = numbers_on_line(status, "Tgid");
    if (process.empty() ||
        numbers_on_line(status, "PPid") == std::vector<uint64_t>{static_cast<uint64_t>(getppid())})
      continue;
    if (UniqueFd host = open_process(static_cast<pid_t>(process[0])); host && !wait_readable(host.get(), 0))
      return host;
  }
  return {};
}

}  // namespace

Placement Placement::between(const std::string& own, const std::string& other) {
  auto from = paths_by_controller(own);
  auto to = paths_by_controller(other);
  Placement placement;
  const auto add = [&](const std::string& controller, const std::string& mount) {
    if (from[controller] != to[controller] && !to[controller].empty())
      placement.moves.push_back({mount + from[controller], mount + to[controller]});
  };
  const std::string mount = "/sys/fs/cgroup";
  const bool memory_in_version_1 = from.contains("memory");
  if (!memory_in_version_1 || !from.contains("blkio"))
    add("", memory_in_version_1 ? mount + "/unified" : mount);
  for (const std::string controller : {"memory", "blkio", "cpu", "cpuset"})
    add(controller, std::string(mount).append("/").append(controller));
  return placement;
}

std::string Placement::text() const {
  std::string lines;
  for (const auto& [from, to] : moves) lines.append(from).append("\n").append(to).append("\n");
  return lines;
}

Placement Placement::from_text(const std::string& text) {
  const std::vector<std::string> lines = split(text, '\n');
  Placement placement;
  for (size_t i = 0; i + 2 < lines.size(); i += 2) placement.moves.push_back({lines[i], lines[i + 1]});
  return placement;
}

Membership::Membership(Placement placement, bool will_have_threads) : placement_(std::move(placement)) {
  std::vector<UniqueFd> entrances;
  for (const auto& [from, to] : placement_.moves) {
    check_room_for_a_task(to);
    entrances.push_back(open_file(entrance_of(to), O_WRONLY));
    const std::string way = will_have_threads ? from + "/cgroup.procs" : entrance_of(from);
    ways_home_.emplace_back(open(way.c_str(), O_WRONLY | O_CLOEXEC));
  }
  // The first move of a process after a pause takes milliseconds, in which the hosts could end. This one
  // takes them.
  go_home();
  if (!find_hosts()) return;
  for (size_t i = 0; i < entrances.size(); ++i)
    write_all(entrances[i].get(), "0", entrance_of(placement_.moves[i].to));
}

bool Membership::find_hosts() {
  hosts_.clear();
  return std::ranges::all_of(placement_.moves, [&](const Placement::Move& move) {
    return static_cast<bool>(hosts_.emplace_back(find_host(move.to)));
  });
}

void Membership::go_home() const {
  for (const UniqueFd& way : ways_home_) std::ignore = write(way.get(), "0", 1);
}

bool Membership::check() {
  if (find_hosts()) return true;
  // That is quicker than ending, and a removal of the cgroup waits for a move that has begun.
  go_home();
  return false;
}

}  // namespace pagecast
