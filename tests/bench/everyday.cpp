// Ordinary commands with all the memory that they want, where `pagecast run` has nothing to win and must
// lose nothing.

#include <fmt/core.h>

#include <array>
#include <chrono>

#include "bench/workloads.hpp"

namespace pagecast::bench {
namespace {

/// A file or folder that a command reads, and the shell command that makes it.
struct EverydayInput {
  const char* name;
  const char* recipe;
};

constexpr EverydayInput kBigFile{"big", "head -c 1G /dev/urandom >big"};
constexpr EverydayInput kLinesFile{"lines", "seq 8000000 >lines"};
constexpr EverydayInput kTwoTrees{"tree", "cp -r /usr/include tree && cp -r tree copy"};
constexpr EverydayInput kIndexedTable{
    "t.db",
    "sqlite3 t.db 'create table t(k, v); insert into t select abs(random()), randomblob(120) "
    "from generate_series(1, 1500000); create index i on t(k)'"};

struct EverydayCommand {
  const char* name;
  const EverydayInput* input;
  const char* script;
  bool also_cold = false;
};

constexpr std::array kEverydayCommands = {
    EverydayCommand{"cat", &kBigFile, "cat big | cat >/dev/null"},
    EverydayCommand{"dd", &kBigFile, "for i in 1 2 3; do dd if=big of=/dev/null bs=64k status=none; done",
                    true},
    // Status 1 says that nothing matched.
    EverydayCommand{"grep-r", &kTwoTrees, "grep -rc zzzz tree >/dev/null || [ $? = 1 ]", true},
    // Some of the copied links lead nowhere.
    EverydayCommand{"diff-r", &kTwoTrees, "diff -r --no-dereference tree copy"},
    EverydayCommand{"tar", &kTwoTrees, "tar c tree | cat >/dev/null"},
    EverydayCommand{"wc", &kLinesFile, "wc -l $(yes lines | head -30) >/dev/null"},
    EverydayCommand{"sqlite", &kIndexedTable,
                    "sqlite3 -readonly t.db 'select sum(length(hex(v))) "
                    "from (select v from t indexed by i order by k limit 300000)' >/dev/null",
                    true},
    EverydayCommand{
        "python", nullptr,
        "for i in 1 2 3 4 5; do /usr/bin/python3 -c 'import asyncio, email.message, json, unittest'; done"},
    EverydayCommand{"processes", &kLinesFile, "for i in $(seq 400); do head -c 100 lines >/dev/null; done"},
};

/// Runs the command where no daemon is to be found, and returns the seconds that it took.
double time_command(const Workload& workload, const Words& prefix) {
  Words command = {"env", "PAGECAST_SOCKET=" + workload.folder + "/no-daemon"};
  command.insert(command.end(), prefix.begin(), prefix.end());
  command.insert(command.end(), workload.command.begin(), workload.command.end());
  const auto start = std::chrono::steady_clock::now();
  output_of(command);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void compare_everyday(const Workload& workload) {
  const auto runs_a_second = [&](const Words& prefix) {
    if (workload.warm) {
      time_command(workload, {});
    } else {
      make_cold(workload.folder);
    }
    return 1 / time_command(workload, prefix);
  };
  const Words under_run = {kProgram, "run", "-q", "--"};
  compare(workload.title, workload.unit,
          {{"kernel", [&] { return runs_a_second({}); }}, {"run", [&] { return runs_a_second(under_run); }}});
}

const Benchmark kEveryday("everyday", [] { with_everyday_commands(compare_everyday); });

}  // namespace

void with_everyday_commands(const UseWorkload& use) {
  const DataFile data(0);
  const std::string folder = std::filesystem::absolute(data.folder());
  const auto shell = [&](const std::string& script) {
    return Words{"sh", "-c", "cd \"$0\" && " + script, folder};
  };
  for (const bool warm : {true, false}) {
    for (const EverydayCommand& command : kEverydayCommands) {
      const std::string name = std::string(command.name) + (warm ? "" : "-cold");
      if (!is_chosen(name) || !(warm || command.also_cold)) continue;
      if (command.input != nullptr && !std::filesystem::exists(folder + '/' + command.input->name))
        output_of(shell(fmt::format("{} && sync -f .", command.input->recipe)));
      use({.name = name,
           .title = name,
           .unit = "runs/s",
           .command = shell(command.script),
           .folder = folder,
           .cache = kAmpleMemory,
           .warm = warm});
    }
  }
}

}  // namespace pagecast::bench
