// tests/system/commands/real_logs_test.cpp runs strace itself. These are the cases that it cannot arrange.

#include "trace/reading.hpp"
#include "trace/text/lines.hpp"

namespace pagecast::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

using Strace = Reading;

TEST_F(Strace, TakesTheResultForTheSizeAndFollowsThePosition) {
  const Trace trace = read(R"log(openat(AT_FDCWD</w>, "a", O_RDWR) = 3</w/a>
read(3</w/a>, "x\") = 5, "..., 8192) = 8192
pread64(3</w/a>, "x"..., 4096, 100) = 4096
read(3</w/a>, 0x7ffc, 8192)             = -1 EINTR (Interrupted system call)
readv(3</w/a>, [{iov_base="x", iov_len=10}, {iov_base="]", iov_len=20}], 2) = 30
_llseek(3</w/a>, 65536, [65536], SEEK_SET) = 0
write(3</w/a>, "x"..., 8192)            = 100
read(3</w/a>, "", 8192)                 = 0
pread64(3</w/a>, "x"..., 2147483648, 0) = 1073741829
close(3</w/a>)                          = 0
+++ exited with 0 +++
)log");
  EXPECT_EQ(trace.info.format, "strace");
  EXPECT_THAT(trace.rows(), ElementsAre("R /w/a 0+8192", "R /w/a 100+4096", "R /w/a 8192+30",
                                        "W /w/a 65536+100", "R /w/a 0+1073741824", "R /w/a 1073741824+5"));
  EXPECT_THAT(trace.info.warnings, IsEmpty());
}

TEST_F(Strace, ReadsLongStrings) {
  const std::string line = "read(3</a>, \"" + std::string(20 * kMaxLineBytes, 'x') + "\", 9) = 9\r\n";
  EXPECT_THAT(read(line + line).rows(), ElementsAre("R /a 0+9", "R /a 9+9"));
}

TEST_F(Strace, ReadsConstantsAsNumbersAndRefusesCallsThatAreNotDecoded) {
  const std::string log = R"log(openat(-100</w>, "a", 0x441, 0666) = 3</a>
lseek(3</a>, 0, 0x2 /* SEEK_END */) = 70
lseek(3</a>, 0, 0) = 0
fcntl(3</a>, 0x406, 0) = 4</a>
write(4</a>, "x", 1) = 1
)log";
  EXPECT_THAT(read(log).rows(), ElementsAre("W /a 70+1"));
  EXPECT_THAT(error_in(log + "read(0x3, 0x7ffc, 0x10) = 0x10\n"), HasSubstr("without -e raw"));
}

TEST_F(Strace, CountsOnlyFilesAndBlockDevices) {
  EXPECT_THAT(read(R"log(pread64(3</dev/sda<block 8:0>>, "x", 1, 512) = 1
read(4</dev/urandom<char 1:9>>, "x", 1) = 1
read(5<pipe:[7]>, "x", 1) = 1
write(6<TCP:[127.0.0.1:1->127.0.0.1:2]>, "x", 1) = 1
write(7<UNIX-STREAM:[1->2,"/run/a>)"]>, "x", 1) = 1
read(8</proc/1/stat>, "x", 1) = 1
pwrite64(9</tmp/a-\76\n (deleted)>, "x", 1, 2) = 1
pwrite64(9</dev/shm/b->(deleted), "x", 1, 3) = 1
)log")
                  .rows(),
              ElementsAre("R /dev/sda 512+1", "W /tmp/a->\n 2+1", "W /dev/shm/b- 3+1"));
}

TEST_F(Strace, ReadsEveryStyleOfTime) {
  for (const auto& [first, second] : std::vector<std::pair<std::string, std::string>>{
           {"12:00:01", "12:00:03"},
           {"7 23:59:59.500000", "7 00:00:01.500000"},
           {"[pid     7] 1700000000.250000", "[pid     7] 1700000002.250000"},
           {"1700000000", "1700000002"},
           {"7<my prog>      0.500000 [  17] [00007f6a]", "7<my prog>      2.000000 [  17] [00007f6a]"},
           {"12:00:01 (+     0.000000)", "12:00:03 (+     2.000000)"}}) {
    const std::string call = " pread64(3</a>, \"x\", 1, 0) = 1 <0.000010>\n";
    const Trace trace = read(std::string(first).append(call).append(second).append(call));
    ASSERT_EQ(trace.requests.size(), 2) << first;
    EXPECT_TRUE(trace.info.timed);
    EXPECT_EQ(trace.requests[1].time - trace.requests[0].time, 2 * kSecond) << first;
  }
}

TEST_F(Strace, JoinsCallsThatOtherLinesInterrupt) {
  const Trace trace = read(R"log(open("/a", O_RDONLY) = 3</a>
read(3</a>, "x", 10) = 10
vfork(strace: Process 8 attached
 <unfinished ...>
[pid     8] read(3</a>,  <unfinished ...>
[pid     7] <... vfork resumed>)        = 8
[pid     7] write(2</dev/pts/0>, "hi\n", 3hi
) = 3
[pid     8] <... read resumed>"x", 10) = 10
[pid     8] +++ exited with 0 +++
--- SIGCHLD {si_signo=SIGCHLD, si_pid=8} ---
read(3</a>, "x", 10) = 10
 > /usr/lib/libc.so.6(read+0x4) [0x20b74]
)log");
  EXPECT_THAT(trace.rows(), ElementsAre("R /a 0+10", "R /a 10+10", "R /a 20+10"));
  EXPECT_THAT(trace.info.warnings, IsEmpty());
}

TEST_F(Strace, KeepsApartProcessesThatOpenOneFileUnderOneNumber) {
  EXPECT_THAT(read(R"log(7 open("/a", O_RDONLY) = 3</a>
7 read(3</a>, "x", 10) = 10
8 open("/a", O_RDONLY) = 3</a>
8 read(3</a>, "x", 20) = 20
7 read(3</a>, "x", 10) = 10
)log")
                  .rows(),
              ElementsAre("R /a 0+10", "R /a 0+20", "R /a 10+10"));
}

TEST_F(Strace, SaysWhatTheLogDoesNotShow) {
  const Trace trace = read(R"log(read(3</a>, "x", 10) = 10
Loading the model
io_uring_enter(4<anon_inode:[io_uring]>, 1, 0, 0, NULL, 8) = 1
read(3</a>, "x", 10) = 10
read(3</a>, "x)log");
  EXPECT_THAT(trace.rows(), ElementsAre("R /a 0+10", "R /a 10+10"));
  EXPECT_THAT(trace.info.warnings,
              ElementsAre(HasSubstr("io_uring_enter are left out"), HasSubstr("cut off: 1"),
                          HasSubstr("offsets may be too low; the first is /a"),
                          HasSubstr(R"(/t:2: "Loading the model")")));
  EXPECT_THAT(error_in("open(\"/a\", O_RDONLY) = 3\nread(3, \"x\", 1) = 1\n"),
              HasSubstr("run strace with -y"));
  EXPECT_THAT(error_in("pread64(3</a>, \"x\", 1, what) = 1\n"), HasSubstr("/t:1: expected an offset"));
}

}  // namespace
}  // namespace pagecast::test
