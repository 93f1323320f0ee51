#include <lzma.h>

#include "base/random.hpp"
#include "trace/reading.hpp"
#include "trace/writer.hpp"

namespace pagecast::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class Files : public Reading {
 protected:
  std::string write(const Trace& trace, const std::string& name, const std::string& format = "") const {
    Output output(folder / name);
    const auto writer = choose_output_format(format, name, "native").open(output, trace.info, 12);
    writer->write(trace.requests);
    writer->finish();
    output.close();
    return read_text(folder / name).value();
  }

  /// Uses every field, with values at their extremes.
  static Trace varied(size_t count) {
    Trace trace{.info = {.timed = true, .predicted = true, .volumes = {"/a b/é", "x,\"y\"", "#z"}}};
    Random random(1);
    for (size_t i = 0; i < count; ++i) {
      trace.requests.push_back({.offset = random.next() >> (1 + random.below(63)),
                                .length = random.below(4) * 4096,
                                .time = static_cast<Nanos>(random.next() >> (2 + random.below(62))),
                                .prediction = i % 3 == 0 ? random.below(100) : Request::kNoPrediction + i % 2,
                                .volume = static_cast<uint32_t>(i < 3 ? i : random.below(3)),
                                .write = random.chance(0.5)});
    }
    return trace;
  }
};

TEST_F(Files, NativeAndCsvKeepEveryRequestPlainOrCompressed) {
  const Trace trace = varied(60'000);
  for (const char* name : {"a.pclog", "a.pclog.zst", "a.csv", "a.csv.gz"}) {
    const Trace again = read(write(trace, name));
    EXPECT_TRUE(again.requests == trace.requests) << name;
    EXPECT_EQ(again.info.volumes, trace.info.volumes) << name;
    EXPECT_THAT(again.info.warnings, testing::IsEmpty());
  }
}

TEST_F(Files, NativeKeepsProcessesAndLostEventsAndTellsFilesOfOneNameApart) {
  const Trace trace{{.volumes = {"/f", "/f"}},
                    {{.length = 1, .process = 77}, {.time = 5, .lost = 1200}, {.length = 1, .volume = 1}}};
  const Trace again = read(write(trace, "a"));
  EXPECT_TRUE(again.requests == trace.requests);
  EXPECT_THAT(again.info.volumes, ElementsAre("/f", "/f (2)"));
  EXPECT_THAT(again.info.warnings, ElementsAre(HasSubstr("events lost while it was recorded: 1,200")));
}

TEST_F(Files, NativeVersionOneStillOpens) {
  const Trace trace = read("", {.paths = {PAGECAST_SOURCE_DIR "/tests/data/version1.pclog"}});
  EXPECT_THAT(trace.rows(),
              ElementsAre("R /data/a 8192+4096", "W /data/b 1099511627776+512", "R /data/a 0+100"));
  EXPECT_EQ(trace.requests[1].time, 2'500'000'000);
  EXPECT_EQ(trace.requests[0].prediction, 3);
}

TEST_F(Files, ACutOffLogIsReadUpToTheCutWithAWarning) {
  const Trace trace = varied(20'000);
  const std::string bytes = write(trace, "a");
  size_t before = 0;
  // The cuts come closer together towards the end, where the blocks are small.
  for (size_t size = 20; size < bytes.size(); size += 1 + (bytes.size() - size) / 20) {
    const Trace part = read(bytes.substr(0, size));
    ASSERT_GE(part.requests.size(), std::exchange(before, part.requests.size()));
    ASSERT_TRUE(std::equal(part.requests.begin(), part.requests.end(), trace.requests.begin()));
    ASSERT_THAT(part.info.warnings, ElementsAre(HasSubstr("is cut off"))) << size;
  }
  EXPECT_EQ(before, trace.requests.size());
  EXPECT_THAT(read(bytes.substr(0, bytes.size() - 16) + std::string(5000, '\0')).info.warnings,
              ElementsAre(HasSubstr("is cut off")));
}

TEST_F(Files, DamageToAnyByteOfALogIsNoticed) {
  const std::string bytes = write(varied(20), "a");
  for (size_t i = 0; i < bytes.size(); ++i) {
    std::string damaged = bytes;
    damaged[i] = static_cast<char>(damaged[i] ^ 4);
    EXPECT_NE(error_in(damaged), "no error") << i;
  }
  std::string later = bytes;
  later[8] = 2;
  EXPECT_THAT(error_in(later), HasSubstr("version 2, and this pagecast reads up to 1"));
}

TEST_F(Files, DamagedOrCutOffCompressionIsAnError) {
  for (const char* name : {"a.csv.gz", "a.csv.zst"}) {
    const std::string bytes = write(varied(5000), name);
    EXPECT_THAT(error_in(bytes.substr(0, bytes.size() / 2)), HasSubstr("ends too early")) << name;
    EXPECT_EQ(read(bytes + bytes).requests.size(), 10'000) << name;
  }
  EXPECT_THAT(error_in("BZh11AY&SY and so on"), HasSubstr("is bzip2"));
}

TEST_F(Files, XzIsReadAndItsDamageIsNoticed) {
  const Trace trace = varied(8000);
  const std::string plain = write(trace, "a.csv");
  std::string bytes(lzma_stream_buffer_bound(plain.size()), '\0');
  size_t size = 0;
  ASSERT_EQ(
      lzma_easy_buffer_encode(0, LZMA_CHECK_CRC64, nullptr, reinterpret_cast<const uint8_t*>(plain.data()),
                              plain.size(), reinterpret_cast<uint8_t*>(bytes.data()), &size, bytes.size()),
      LZMA_OK);
  bytes.resize(size);
  EXPECT_TRUE(read(bytes).requests == trace.requests);
  EXPECT_EQ(read(bytes + std::string(4, '\0') + bytes).requests.size(), 16'000);
  EXPECT_THAT(error_in(bytes.substr(0, size - 1)), HasSubstr("ends too early"));
  bytes[size - 1] ^= 1;
  EXPECT_THAT(error_in(bytes), HasSubstr("damaged xz data"));
}

TEST_F(Files, FioLogsKeepTheRequests) {
  const Trace trace = read("time,file,op,offset,size\n2,a b,R,0,512\n2.5,c,W,4096,100\n");
  for (const char* format : {"fio", "fio3"})
    EXPECT_THAT(read(write(trace, "a", format)).rows(), ElementsAre("R a%20b 0+512", "W c 4096+100"));
  EXPECT_EQ(read(write(trace, "a", "fio3")).requests[1].time, 500 * kMillisecond);
}

TEST_F(Files, OracleGeneralHasARecordForEachPageThatPointsToItsNextUse) {
  const std::string bytes = write(read("offset,size\n4095,2\n0,1\n"), "a.oracleGeneral.bin");
  const Trace trace = read(bytes);
  EXPECT_EQ(trace.info.format, "oracleGeneral");
  EXPECT_THAT(trace.rows(), ElementsAre("R #0", "R #1", "R #0"));
  EXPECT_EQ(trace.requests[0].prediction, 3);
  EXPECT_EQ(trace.requests[1].prediction, Request::kNeverAgain);
  EXPECT_THAT(error_in(bytes.substr(0, 60)), HasSubstr("record 3 is cut off"));
}

TEST_F(Files, AFolderIsMergedByTimeAcrossFormatsAndUnits) {
  save("a.csv", "time,disk,offset\n1,x,10\n3,x,30\n2.9,y,31\n");
  save("b.csv", "timestamp_ms;disk;offset\n2000;x;20\n3000;z;32\n");
  save("c.log", "fio version 3 iolog\n2500000 x read 25 1\n");
  save("empty", "");
  save(".hidden", "not a trace");
  const Trace trace = read("", {.paths = {folder.path()}});
  EXPECT_THAT(trace.rows(),
              ElementsAre("R x 10+1", "R x 20+1", "R x 25+1", "R x 30+1", "R y 31+1", "R z 32+1"));
  EXPECT_EQ(trace.info.format, "csv+fio");
}

TEST_F(Files, WithoutTimesAreReadInTheOrderOfTheirNumbers) {
  save("part10", "fig\nplum\n");
  save("part9", "plum\n");
  EXPECT_THAT(read("", {.paths = {folder.path()}}).rows(), ElementsAre("R #0", "R #4099", "R #0"));
}

TEST_F(Files, ThatCannotBeMergedAreNamed) {
  const std::string timed = save("timed", "time,offset\n1,5\n");
  EXPECT_THAT(error_in("", {.paths = {timed, save("untimed", "offset\n5\n")}}),
              HasSubstr("untimed has no times"));
  EXPECT_THAT(error_in("", {.paths = {timed, save("ids", "time,page\n1,5\n")}}),
              HasSubstr("page ids cannot be merged"));
  EXPECT_THAT(error_in("", {.paths = {timed, save("local", "time,offset\n01/02/2024,5\n")}}),
              HasSubstr("local:2: column \"time\""));
}

TEST_F(Files, AnOutputThatIsNotClosedLeavesTheOldFileAlone) {
  save("kept", "precious");
  {
    Output output(folder / "kept");
    output.write("half");
    output.flush();
  }
  EXPECT_EQ(read_text(folder / "kept"), "precious");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);
}

}  // namespace
}  // namespace pagecast::test
