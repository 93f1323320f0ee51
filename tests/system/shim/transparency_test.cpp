// A program behaves the same alone and under `pagecast run`, at both settings of --engage. The programs are
// in tests/transparency, and check.h there says how they are called.

#include <fcntl.h>
#include <sys/personality.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <map>

#include "base/process.hpp"
#include "support/rig.hpp"
#include "transparency/samples.h"

namespace pagecast::test {
namespace {

const std::map<std::string, std::vector<std::string>> kTransparencyCases = {
    {"offsets",
     {"writer_beside_forked_reader", "appender_beside_forked_reader", "writer_beside_duplicate",
      "processes_take_each_record_once", "threads_take_each_record_once", "duplicates_move_together",
      "offset_crosses_exec", "reader_follows_growing_file"}},
    {"cancellation",
     {"deferred", "asynchronous", "pending_request_acts_in_each_call", "pending_request_acts_nowhere_else",
      "blocked_read"}},
    {"handlers",
     {"first_read_interrupts_malloc", "many_reads_interrupt_malloc", "reads_interrupt_reads",
      "small_alternate_stack", "jumps_out_of_reads", "jumps_out_of_opens", "errno_is_preserved"}},
    {"forks",
     {"handlers_registered_first", "handlers_registered_last", "files_rise_in_handlers",
      "fork_while_threads_read", "fork_without_handlers", "vfork_child_reuses_number",
      "vfork_child_reads_first", "spawn_with_file_actions"}},
    {"loader",
     {"constructor_waits_for_thread", "constructor_waits_after_reads", "pending_error_survives",
      "no_error_appears", "plugin_brings_own_libstdcxx", "no_libstdcxx_is_mapped"}},
    {"tables",
     {"unshared_thread", "thread_unshared_by_syscall", "close_range_unshares",
      "unshared_thread_keeps_old_file", "clone_shares_only_memory"}},
    {"descriptors",
     {"shell_takes_high_numbers", "nothing_extra_is_listed", "every_number_can_be_taken",
      "closed_numbers_mean_new_files", "lowest_free_number_beside_reader", "full_table",
      "full_table_before_first_read", "closed_standard_streams_stay_closed", "no_thread_or_child_appears"}},
    {"memory",
     {"mlockall_before_reads", "mlockall_after_reads", "null_buffer", "inaccessible_buffer",
      "read_only_buffer"}},
    {"leases",
     {"memfd_written", "memfd_mapped", "temporary_file", "unlinked_file", "shared_memory_file", "proc_file",
      "own_write_lease", "posix_lock", "description_locks"}},
    {"sandbox", {"filter_before_reads", "filter_after_reads", "filter_by_syscall"}},
    {"relaxed",
     {"same_process", "same_process_by_syscall", "full_table", "forked_child", "vfork_child", "new_program",
      "new_program_by_syscall", "new_program_inherits", "new_program_with_full_table"}},
    {"outside",
     {"signals_to_process", "signals_to_group", "signals_to_session_leader",
      "signals_to_group_of_session_leader", "queued_signals_keep_values", "death_by_signal",
      "sigkill_ends_program", "stop_and_continue", "status_without_standard_error",
      "status_with_sigchld_ignored", "mask_and_ignored_signals_are_inherited",
      "closed_output_gives_end_of_file", "writer_beside_reopening_reader"}},
    {"sanitized_address", {"uses_files"}},
    {"sanitized_thread", {"uses_files"}},
    {"sanitized_undefined", {"uses_files"}},
};

struct TransparencyCase {
  std::string program;
  std::string name;
};

void PrintTo(const TransparencyCase& each, std::ostream* out) { *out << each.program << '_' << each.name; }

std::vector<TransparencyCase> transparency_cases() {
  std::vector<TransparencyCase> all;
  for (const auto& [program, names] : kTransparencyCases) {
    for (const std::string& name : names) all.push_back({program, name});
  }
  return all;
}

std::string transparency_program(const std::string& name) {
  return PAGECAST_BUILD_DIR "/transparency/" + name;
}

class Transparency : public Rig, public testing::WithParamInterface<TransparencyCase> {
 protected:
  using Words = std::vector<std::string>;

  void SetUp() override {
    if (kSanitized) GTEST_SKIP() << "the shim is never built with sanitizers";
    Rig::SetUp();
  }

  static bool has_sanitizer() { return GetParam().program.starts_with("sanitized"); }

  /// The words that go before a command.
  Words under_run(const Words& flags) const {
    Words prefix = {kProgram, "run", "-q", "--cache-size", "64MiB"};
    if (GetParam().program == "relaxed") prefix.insert(prefix.end(), {"--relaxed", files().path()});
    prefix.insert(prefix.end(), flags.begin(), flags.end());
    prefix.emplace_back("--");
    return prefix;
  }

  /// Runs a case in a folder of new samples. A hang ends with the status of SIGKILL.
  Finished play(const std::string& name, const Words& prefix) const {
    const ScratchDirectory folder(files().path());
    const ScratchDirectory temporary(std::filesystem::temp_directory_path());
    make_samples(folder);
    Words command = {transparency_program(GetParam().program), name};
    command.insert(GetParam().program == "outside" ? command.end() : command.begin(), prefix.begin(),
                   prefix.end());

    ChildProcess child([&]() -> int {
      setpgid(0, 0);
      std::filesystem::current_path(folder.path());
      dup2(open_file("/dev/null", O_RDONLY).get(), STDIN_FILENO);
      dup2(open_file(temporary / "out", O_WRONLY | O_CREAT).get(), STDOUT_FILENO);
      dup2(open_file(temporary / "err", O_WRONLY | O_CREAT).get(), STDERR_FILENO);
      closefrom(STDERR_FILENO + 1);
      // A `run` that is killed cannot remove its own files.
      setenv("TMPDIR", temporary.path().c_str(), 1);
      unsetenv("PAGECAST_ENGAGE");
      // Only by default does a file have a level to rise to.
      if (prefix.empty() || std::ranges::count(prefix, "always") > 0) setenv("RISING_READS", "5000", 1);
      // Older runtimes cannot start where addresses are randomised widely.
      if (has_sanitizer()) personality(ADDR_NO_RANDOMIZE);
      execute(command);
    });
    const bool ended = eventually([&] { return !child.running(); });
    // With whatever a failed case has left behind.
    kill(-child.pid(), SIGKILL);
    if (!ended) child.signal(SIGKILL);
    const int status = child.wait();
    return {status, read_text(temporary / "out").value_or(""),
            read_text(temporary / "err").value_or("") + (ended ? "" : "it did not end in time\n")};
  }

  /// What a case writes to standard error alone, such as the calls that it left out, it must write again.
  static testing::AssertionResult holds(const Finished& finished, const std::string& err) {
    if (finished.status == 0 && finished.out == "ok\n" && finished.err == err)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "status " << finished.status << "\n"
                                       << finished.out << finished.err;
  }

 private:
  static void make_samples(const ScratchDirectory& folder) {
    std::vector<uint64_t> records(kRecords);
    for (int sample = 0; sample < kSamples; ++sample) {
      for (long i = 0; i < kRecords; ++i) records[i] = record_of(sample, i);
      const std::string path = folder / ("sample" + std::to_string(sample));
      write_text(path, {reinterpret_cast<const char*>(records.data()), records.size() * kRecord});
      std::filesystem::last_write_time(path, std::filesystem::last_write_time(path) - std::chrono::days(30));
    }
  }
};

TEST_P(Transparency, Holds) {
  if (has_sanitizer()) {
    const Finished probe = play("as_probe", {});
    if (probe.status != 0) GTEST_SKIP() << "the sanitizer's runtime cannot start here: " << probe.err;
  }
  const std::string& name = GetParam().name;
  const Finished alone = play(name, {});
  if (alone.status == kSkipped) GTEST_SKIP() << alone.err;
  ASSERT_TRUE(holds(alone, alone.err)) << "alone";
  std::fputs(alone.err.c_str(), stdout);
  EXPECT_TRUE(holds(play(name, under_run({})), alone.err)) << "by default";
  EXPECT_TRUE(holds(play(name, under_run({"--engage", "always"})), alone.err)) << "with --engage always";
}

INSTANTIATE_TEST_SUITE_P(Programs, Transparency, testing::ValuesIn(transparency_cases()),
                         testing::PrintToStringParamName());

TEST(TransparencyCases, AreAllListed) {
  for (const auto& [program, names] : kTransparencyCases) {
    if (program.starts_with("sanitized")) continue;
    std::string lines;
    for (const std::string& name : names) lines += name + '\n';
    EXPECT_EQ(run({transparency_program(program)}).out, lines) << program;
  }
}

}  // namespace
}  // namespace pagecast::test
