// The logs of tracers and simulators, with what each tool's options and versions add to them.

#include <algorithm>

#include "trace/reading.hpp"

namespace pagecast::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

using ToolLogs = Reading;

/// Returns the lowest `size` bytes of each value.
std::string packed(std::initializer_list<std::pair<uint64_t, size_t>> fields, bool big_endian = false) {
  std::string bytes;
  for (const auto& [value, size] : fields) {
    bytes.append(reinterpret_cast<const char*>(&value), size);
    if (big_endian) std::reverse(bytes.end() - static_cast<ptrdiff_t>(size), bytes.end());
  }
  return bytes;
}

// An action's code is in the lower half, and its categories in the upper.
constexpr uint32_t kQueuedRead = 0x110001;
constexpr uint32_t kQueuedWrite = 0x120001;
constexpr uint32_t kIssuedRead = 0x410007;
constexpr uint32_t kCompletedRead = 0x810008;

std::string blktrace_event(uint32_t action, uint64_t sector, uint32_t bytes, const std::string& payload = "",
                           bool big_endian = false) {
  return packed({{0x65617407, 4},
                 {1, 4},
                 {sector * 10, 8},
                 {sector, 8},
                 {bytes, 4},
                 {action, 4},
                 {77, 4},
                 {259 << 20 | 3, 4},
                 {0, 4},
                 {0, 2},
                 {payload.size(), 2}},
                big_endian) +
         payload;
}

TEST_F(ToolLogs, BlktraceIsReadInEitherByteOrder) {
  for (const bool big : {false, true}) {
    const Trace trace =
        read(blktrace_event(0x4000001, 0, 0, "a message", big) +
             blktrace_event(kQueuedRead, 8, 4096, "", big) + blktrace_event(kIssuedRead, 8, 4096, "", big) +
             blktrace_event(kQueuedWrite | 0x100, 2, 512, "a cgroup", big) +
             blktrace_event(kQueuedWrite, 0, 0, "", big) +
             blktrace_event(kQueuedWrite | 0x20000000, 64, 1 << 20, "", big));
    EXPECT_EQ(trace.info.format, "blktrace");
    ASSERT_THAT(trace.rows(), ElementsAre("R 259,3 4096+4096", "W 259,3 1024+512"));
    EXPECT_EQ(trace.requests[0].time, 80);
    EXPECT_EQ(trace.requests[0].process, 77);
    EXPECT_THAT(trace.info.warnings, ElementsAre(HasSubstr("neither read nor write data: 2")));
  }
}

TEST_F(ToolLogs, BlktracesFilesCountOneKindOfEventBetweenThem) {
  const std::string first =
      save("a.blktrace.0", blktrace_event(kCompletedRead, 1, 512) + blktrace_event(kCompletedRead, 2, 512));
  save("a.blktrace.1", blktrace_event(kIssuedRead, 2, 512));
  save("a.blktrace.2", blktrace_event(kIssuedRead, 1, 512));
  save("a.blktrace.3", "");
  EXPECT_THAT(read("", {.paths = {folder.path()}}).rows(),
              ElementsAre("R 259,3 512+512", "R 259,3 1024+512"));
  EXPECT_THAT(read("", {.paths = {first}}).info.warnings, ElementsAre(HasSubstr("one processor")));
}

TEST_F(ToolLogs, ABinaryLogThatIsCutOffOrDamagedNamesThePlace) {
  const std::string event = blktrace_event(kQueuedRead, 8, 4096);
  EXPECT_THAT(error_in(event + event.substr(0, 20)), HasSubstr("/t: the record at byte 48: it is cut off"));
  EXPECT_THAT(error_in(event + std::string(48, 'x')), HasSubstr("byte 48: it does not start with"));
  const Trace trace = read(event + event.substr(0, 20), {.skip_bad_rows = true});
  EXPECT_EQ(trace.requests.size(), 1);
  EXPECT_THAT(trace.info.warnings, ElementsAre(HasSubstr("cut off")));
}

TEST_F(ToolLogs, VscsiIsReadInBothVersions) {
  std::string first;
  std::string second;
  for (const auto& [command, sector] : {std::pair(0x28, 8), std::pair(0x12, 0), std::pair(0x8a, 3)}) {
    first += packed({{5, 4}, {1024, 4}, {1, 4}, {command, 2}, {0x100, 2}, {sector, 8}, {1500, 8}});
    second += packed({{command, 2}, {0x200, 2}, {5, 4}, {1024, 4}, {1, 4}, {sector, 8}, {1500, 8}, {90, 8}});
  }
  for (const std::string& bytes : {first, second}) {
    const Trace trace = read(bytes);
    EXPECT_EQ(trace.info.format, "vscsi");
    ASSERT_THAT(trace.rows(), ElementsAre("R 4096+1024", "W 1536+1024"));
    EXPECT_EQ(trace.requests[0].time, 1500 * kMicrosecond);
    EXPECT_THAT(trace.info.warnings, ElementsAre(HasSubstr("neither read nor write data: 1")));
  }
}

TEST_F(ToolLogs, FtraceCountsOneKindOfBlockEvent) {
  const Trace trace = read(
      "# tracer: nop\n#\n"
      "     Web Content-100     [000] d..1.  50.000000: block_rq_insert: 8,0 RA 16384 () 2048 + 32 [Web "
      "Content]\n"
      "     Web Content-100     [000] d..1.  50.250000: block_rq_issue: 8,0 RA 16384 () 2048 + 32 be,0,4 "
      "[Web Content]\n"
      "          <idle>-0       [001] ..s1.  50.300000: sched_switch: prev_comm=swapper ==> next_comm=a + b\n"
      "          <idle>-0       [001] ..s1.  50.400000: block_rq_complete: 8,0 RA () 2048 + 32 [0]\n"
      "CPU:1 [LOST 12 EVENTS]\n"
      "    kworker/0:1H-7 (    7) [000] .....  51.000000: block_rq_issue: 8,16 FF 0 () 18446744073709551615 "
      "+ 0 [k]\n"
      "    kworker/0:1H-7 (    7) [000] .....  51.100000: block_rq_issue: 8,16 N 0 (12 00 00) 0 + 0 [k]\n"
      "   jbd2/vda1-8-212 (  200) [000] .....  52.000000: block_rq_issue: 8,16 WSM 0 () 7 + 1 "
      "[jbd2/vda1-8]\n");
  EXPECT_EQ(trace.info.format, "ftrace");
  ASSERT_THAT(trace.rows(), ElementsAre("R 8,0 1048576+16384", "W 8,16 3584+512"));
  EXPECT_EQ(trace.requests[0].time, 50'250 * kMillisecond);
  EXPECT_EQ(trace.requests[0].process, 100);
  EXPECT_EQ(trace.requests[1].process, 212);
  EXPECT_THAT(trace.info.warnings, ElementsAre(HasSubstr("lost events"), HasSubstr("nor write data: 2")));
  EXPECT_THAT(error_in("a-1 [000] 5.0: block_rq_issue: 8,0 R 4096 () 2048 + 1"),
              HasSubstr("/t:1: expected a device"));
  EXPECT_THAT(error_in("# tracer: nop\na-1 [000] 5.0: sched_wakeup: a\n"),
              HasSubstr("holds no block requests"));
}

TEST_F(ToolLogs, PerfScriptMayHoldCallStacks) {
  const Trace trace = read(
      "my prog 16080/16081 [001] 12.5:   block:block_bio_queue: 254,0 WS 16 + 8 [my prog]\n"
      "\tffffffffb12d5040 submit_bio+0xa0 ([kernel.kallsyms])\n\n"
      "my prog 16080/16081 [001] 12.6:        block:block_plug: [my prog]\n"
      "my prog 16080/16081 [001] 12.7: 1 block:block_rq_issue: 254,0 WS 4096 () 16 + 8 0x2,0,4 [my prog]\n");
  EXPECT_EQ(trace.info.format, "perf");
  ASSERT_THAT(trace.rows(), ElementsAre("W 254,0 8192+4096"));
  EXPECT_EQ(trace.requests[0].process, 16081);
  EXPECT_THAT(trace.info.warnings, IsEmpty());
}

TEST_F(ToolLogs, BiosnoopMayNameAProcessInAnyNumberOfWords) {
  const Trace trace = read(
      "TIME(s)     COMM           PID     DISK      T SECTOR     BYTES   P QUE(ms) LAT(ms)\n"
      "0.000000    Web Content    100     vda       W 2048       4096    R    0.01    0.70\n"
      "0.100000    Pool 2 R 5     100     nvme0n1   R 8          512     S    0.01    0.70\n"
      "Possibly lost 5 samples\n"
      "0.200000                   0       vda       R 16         512     R    0.01    0.70\n"
      "0.300000    kworker/0:1H   7       vda       W 18446744073709551615 0 R 0.01   0.70\n"
      "0.400000    kworker/0:1H   7       vda       W 0          0       R    0.01    0.70\n");
  ASSERT_THAT(trace.rows(), ElementsAre("W vda 1048576+4096", "R nvme0n1 4096+512", "R vda 8192+512"));
  EXPECT_EQ(trace.requests[1].time, 100 * kMillisecond);
  EXPECT_THAT(trace.info.warnings, ElementsAre(HasSubstr("lost events"), HasSubstr("nor write data: 2")));
  EXPECT_THAT(
      error_in("TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)\n0.1 dd 1 vda R 8 512 0.1\n0.2 dd 1 vda R 8 51"),
      HasSubstr("/t:3: "));
}

TEST_F(ToolLogs, IosnoopsBlocksAreSectors) {
  const Trace plain = read(
      "Tracing block I/O. Ctrl-C to end.\n"
      "COMM             PID    TYPE DEV      BLOCK        BYTES     LATms\n"
      "Web Content      100    RM   8,16     2048         16384      0.20\n"
      "jbd2/xvda1-8     212    WS   202,1    9            512        1.10\n\nEnding tracing...\n");
  EXPECT_EQ(plain.info.format, "iosnoop");
  EXPECT_THAT(plain.rows(), ElementsAre("R 8,16 1048576+16384", "W 202,1 4608+512"));
  EXPECT_THAT(plain.info.warnings, IsEmpty());
  const Trace timed =
      read("STARTs ENDs COMM PID TYPE DEV BLOCK BYTES LATms\n5.5 5.6 a b 100 R 8,16 1 512 0.2\n");
  ASSERT_THAT(timed.rows(), ElementsAre("R 8,16 512+512"));
  EXPECT_EQ(timed.requests[0].time, 5500 * kMillisecond);
}

TEST_F(ToolLogs, LackeyLeavesInstructionsOutUnlessAsked) {
  const std::string log =
      "==1== Lackey, an example Valgrind tool\n==1== \nSB 00400100\nI  00400100,3\n S 00001000,8\n L "
      "00000ffe,4\n"
      "I am the program\n M 00000010,4\n==1== Exit code: 0\n";
  const Trace trace = read(log);
  EXPECT_THAT(trace.rows(), ElementsAre("W 4096+8", "R 4094+4", "W 16+4"));
  EXPECT_THAT(trace.info.warnings, ElementsAre(HasSubstr(R"(/t:7: "I am the program")")));
  EXPECT_EQ(read(log, {.count_pc = true}).rows()[0], "R 4194560+3");
  EXPECT_THAT(read(" L 10,4\n S 18,8\n").rows(), ElementsAre("R 16+4", "W 24+8"));
  EXPECT_THAT(error_in(log + " L 0060"), HasSubstr("/t:10: expected a hexadecimal address, a comma"));
  EXPECT_THAT(error_in("==1== Lackey, an example Valgrind tool\n"), HasSubstr("--trace-mem=yes"));
}

TEST_F(ToolLogs, FiosLatencyLogsNeedOffsets) {
  const Trace trace = read(
      "1, 900, 0, 1000, 3000, 0x0000, 55\n2, 800, 2, 4096, 0, 0x0000, 56\n3, 700, 1, 1000, 0, 0x4004, 57\n");
  ASSERT_THAT(trace.rows(), ElementsAre("R 3000+1000", "W 0+1000"));
  EXPECT_EQ(trace.requests[1].time, 3 * kMillisecond);
  EXPECT_THAT(read("0, 900, 0, 4096, 8192\n1, 800, 1, 4096, 0\n").rows(),
              ElementsAre("R 8192+4096", "W 0+4096"));
  for (const char* log : {"0, 900, 0, 4096, 0\n0, 800, 1, 4096, 1\n", "0, 900, 0, 4096\n",
                          "1, 900, 0, 0, 0, 0\n1, 800, 1, 0, 0, 0\n"})
    EXPECT_THAT(error_in(log), HasSubstr("log_offset=1")) << log;
}

TEST_F(ToolLogs, SystorsRowsWithNoOperationAreLeftOut) {
  const Trace trace =
      read("Timestamp,Response,IOType,LUN,Offset,Size\n1.5,0.1,R,0,8192,512\n1.6,,,0,0,4096\n");
  EXPECT_THAT(trace.rows(), ElementsAre("R 0 8192+512"));
  EXPECT_THAT(trace.info.warnings, ElementsAre(HasSubstr("rows with no operation: 1")));
}

TEST_F(ToolLogs, BaleenNumbersTectonicsOperations) {
  EXPECT_THAT(
      read("# block_id io_offset io_size op_time op_name pipeline\n7 1 4096 100.5 2 0\n8 0 512 101.5 4 0\n")
          .rows(),
      ElementsAre("R 7 1+4096", "W 8 0+512"));
}

TEST_F(ToolLogs, DiskSimCountsMillisecondsAndMqsimNanoseconds) {
  EXPECT_EQ(read("0.5 0 64 8 1\n2.0 0 71 8 0\n").requests[1].time, 2 * kMillisecond);
  EXPECT_EQ(read("1 0 64 8 1\n2 0 71 8 0\n").requests[1].time, 2);
  EXPECT_EQ(read("1 0 64 8 1\n2 0 71 8 0\n", {.time_unit = "us"}).requests[1].time, 2 * kMicrosecond);
}

using MoreTools = Reading;

TEST_F(MoreTools, PinRowsMayGoOnWithNamedFields) {
  EXPECT_THAT(read("0x7f10: W 0xa000; thread: 7\n0x7f14: R 0xbffe;tid=7\n").rows(),
              testing::ElementsAre("W 40960+1", "R 49150+1"));
}

TEST_F(MoreTools, SlowerLogsMayHaveTheDelimiterInAName) {
  const Trace csv = read(
      "ENDTIME_us,TASK,PID,TYPE,BYTES,OFFSET_b,LATENCY_us,FILE\n"
      "9000100,a,b,501,R,8192,100,11050,one, two.db\n9000200,a,501,F,LL_MAX,0,900,log\n"
      "9000300,a,501,R,4294967285,0,900,log\n9000400,a,501,W,10,7,15333,log\n");
  EXPECT_THAT(csv.rows(), testing::ElementsAre("R one, two.db 100+8192", "W log 7+10"));
  EXPECT_EQ(csv.requests[1].time - csv.requests[0].time, 300 * kMicrosecond);
  const Trace text = read(
      "Tracing xfs operations slower than 10 ms\n"
      "TIME     COMM           PID    T BYTES   OFF_KB   LAT(ms) FILENAME\n"
      "23:59:59 pool 2 thread  77     R 4096    60         31.85 my data\n"
      "00:00:00 sync           78     S 0       0          22.75 log\n"
      "00:00:01 cp             79     W 156     1          10.01 log\n^C\n");
  EXPECT_THAT(text.rows(), testing::ElementsAre("R my data 61440+4096", "W log 1024+156"));
  EXPECT_EQ(text.requests[1].time - text.requests[0].time, 2 * kSecond);
  EXPECT_THAT(error_in("TIME(s)  COMM TID D BYTES   LAT(ms) FILENAME\n0.5 cp 7 R 4096 12.5 a\n"),
              testing::HasSubstr("shows no offsets"));
}

}  // namespace
}  // namespace pagecast::test
