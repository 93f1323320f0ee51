// Ordinary commands with all the memory that they want, where `pagecast run` has nothing to win and must
// lose nothing.

#include <fmt/core.h>

#include <array>
#include <chrono>

#include "bench/bench.hpp"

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

/// Runs a shell script in the folder, where no daemon is to be found, and returns the seconds that it took.
double time_script(const std::string& folder, const Words& prefix, const std::string& script) {
  Words command = {"env", "-C", folder, "PAGECAST_SOCKET=" + folder + "/no-daemon"};
  command.insert(command.end(), prefix.begin(), prefix.end());
  command.insert(command.end(), {"sh", "-c", script});
  const auto start = std::chrono::steady_clock::now();
  output_of(command);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

void compare_everyday(const EverydayCommand& command, const std::string& folder, bool cold) {
  const std::string title = std::string(command.name) + (cold ? "-cold" : "");
  if (!is_chosen(title)) return;
  if (command.input != nullptr && !std::filesystem::exists(folder + '/' + command.input->name))
    time_script(folder, {}, fmt::format("{} && sync -f .", command.input->recipe));
  const auto runs_a_second = [&](const Words& prefix) {
    if (cold) {
      make_cold(folder);
    } else {
      time_script(folder, {}, command.script);
    }
    return 1 / time_script(folder, prefix, command.script);
  };
  compare(
      title, "runs/s",
      {{"kernel", [&] { return runs_a_second({}); }}, {"run", [&] {
                                                         return runs_a_second({kProgram, "run", "-q", "--"});
                                                       }}});
}

void everyday_commands() {
  const DataFile data(0);
  const std::string folder = std::filesystem::absolute(data.folder());
  for (const EverydayCommand& command : kEverydayCommands) compare_everyday(command, folder, false);
  for (const EverydayCommand& command : kEverydayCommands) {
    if (command.also_cold) compare_everyday(command, folder, true);
  }
}

const Benchmark kEveryday("everyday", everyday_commands);

}  // namespace
}  // namespace pagecast::bench
