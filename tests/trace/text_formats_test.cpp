#include <algorithm>

#include "base/text.hpp"
#include "trace/reading.hpp"
#include "trace/text/lines.hpp"
#include "trace/text/values.hpp"

namespace pagecast::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

struct Example {
  std::string name;
  std::string format;
  std::string text;
  std::vector<std::string> rows;
  char delimiter = ' ';  ///< 0 if a spreadsheet would never save it
};

void PrintTo(const Example& example, std::ostream* out) { *out << example.name; }

std::vector<Example> examples() {
  return {
      {"pages", "pages", "7\n*\n18446744073709551615\n0x10\n", {"R #7", "R #18446744073709551615", "R #16"}},
      {"words", "words", "pear\nfig\nplum\npear\n", {"R #0", "R #4099", "R #8198", "R #0"}},
      {"csv",
       "csv",
       "Timestamp,Response,IOType,LUN,Offset,Size\n1.5,0.1,R,0,8192,512\n1.25,0.1,W,2,0,4096\n",
       {"R 0 8192+512", "W 2 0+4096"},
       ','},
      {"scsi",
       "csv",
       "version,time,op,size,lbn\n1,5,2a,512,3\n1,6,28,1024,4\n",
       {"W 1536+512", "R 2048+1024"},
       ','},
      {"msr",
       "msr",
       "128166410318061256,web,3,Write,4096,512,933\n128166410318061327,web,4,Read,0,8192,862\n",
       {"W web:3 4096+512", "R web:4 0+8192"},
       ','},
      {"spc",
       "spc",
       "0,10,3584,w,0.000000\n1,20,512,R,0.026214,extra\n",
       {"W 0 5120+3584", "R 1 10240+512"},
       ','},
      {"alibaba",
       "alibaba",
       "3,R,40960,8192,1600000000000010\n7,W,40960,4096,1600000000000250\n",
       {"R 3 40960+8192", "W 7 40960+4096"},
       ','},
      {"tencent",
       "tencent",
       "1500000000,2048,16,0,11\n1500000001,9001,8,1,12\n",
       {"R 11 1048576+8192", "W 12 4608512+4096"},
       ','},
      {"tencent_header",
       "tencent",
       "Timestamp,Offset,Size,IOType,VolumeID\n5,2048,16,0,11\n6,9001,8,1,12\n",
       {"R 11 1048576+8192", "W 12 4608512+4096"},
       ','},
      {"systor",
       "systor",
       "1450000000.01,0.0005,R,0,8192,8192\n1450000000.02,0.0006,W,2,512,4096\n",
       {"R 0 8192+8192", "W 2 512+4096"},
       ','},
      {"thesios",
       "thesios",
       "filename,file_offset,application,c_time,op_type,cache_hit,request_io_size_bytes,disk_io_size_bytes,"
       "response_io_size_bytes,start_time\n"
       "01,32768,app,1700000000,READ,1,65536,0,100,1700000100.5\n02,1000,app,1700000001,WRITE,-1,9000,0,0,"
       "1700000101.5\n",
       {"R 01 32768+65536", "W 02 1000+9000"},
       ','},
      {"tectonic",
       "tectonic",
       "op_time,block_id,block_id_size,io_size,io_offset,user_name,op_name,op_count,host_name,rs_shard_id\n"
       "1700000001,1-01,40,16384,0,11,getChunkData.Permanent,1,500,2\n1700000002,1-01,40,8192,4096,12,"
       "putChunk.Permanent,1,600,5\n",
       {"R 1-01:2 0+16384", "W 1-01:5 4096+8192"},
       ','},
      {"fiu",
       "fiu",
       "9000000000 100 nfsd 2048 8 W 6 0 0123456789abcdef0123456789abcdef\n"
       "9000001000 100 nfsd 2056 16 R 6 1 0123456789abcdef0123456789abcdef\n",
       {"W 6:0 1048576+4096", "R 6:1 1052672+8192"}},
      {"disksim",
       "disksim",
       "0.500000\t0\t2048\t16\t1\n1.250000\t1\t70001\t12\t0\n",
       {"R 0 1048576+8192", "W 1 35840512+6144"},
       0},
      {"mqsim",
       "disksim",
       "4851300 1 524288 16 0\n4864300 1 524304 16 1\n",
       {"W 1 268435456+8192", "R 1 268443648+8192"},
       0},
      {"fio_log",
       "fio-log",
       "0, 9000, 0, 8192, 8192, 0\n2, 3000, 1, 4096, 0, 1\n",
       {"R 8192+8192", "W 0+4096"},
       ','},
      {"twitter",
       "twitter",
       "0,n:k1,4,100,1,gets,0\n1,n:k2,4,50,2,add,600\n2,n:k1,4,110,3,cas,600\n",
       {"R #0", "W #4099", "W #0"},
       ','},
      {"biosnoop",
       "biosnoop",
       "TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)\n0.000000 dd 100 0 W 2048 4096 0.70\n0.000200 cat 200 1 "
       "R 7 512 0.30\n",
       {"W 0 1048576+4096", "R 1 3584+512"}},
      {"arc", "arc", "10 8 0 0\n3 1 0 1\n", {"R 5120+4096", "R 1536+512"}},
      {"pin", "pin", "0x7f10: W 0xa000\n0x7f14: R 0xb008\n#eof\n", {"W 40960+1", "R 45064+1"}},
      {"pin_five", "pin", "0x7f10 W 0xa000 8 0x5\n0x7f14 R 0xbffe 4 0x0\n", {"W 40960+8", "R 49150+4"}},
      {"pin_more",
       "pin",
       "0x7f10: W 0xa000 8 0x5 main 3\n0x7f14: R 0xbffe 4 0x0 main 4\n",
       {"W 40960+8", "R 49150+4"}},
      {"pin_values", "pin", "0x7f10: W 0xa000 0xbeef\n0x7f14: R 0xbffe 0x0\n", {"W 40960+1", "R 49150+1"}},
      {"pin_header", "pin", "PC OP MEM N_BYTES MEM_PREF\n0x7f10 W 0xa000 8 0x5\n", {"W 40960+8"}},
      {"address", "address", "0000a000 R\n00001000 W\n", {"R 40960+1", "W 4096+1"}},
      {"fio2",
       "fio",
       "fio version 2 iolog\n/1 add\n/1 open\n/1 read 0 4096\n/1 wait 5 0\n/1 write 8 16\n/1 close\n",
       {"R /1 0+4096", "W /1 8+16"},
       0},
      {"fio3",
       "fio",
       "fio version 3 iolog\n29 /1 add\n185 /1 read 0 4096\n399 /1 write 8 16\n",
       {"R /1 0+4096", "W /1 8+16"},
       0},
      {"blkparse",
       "blkparse",
       "  8,16   3   1   0.000000001  45  Q   R 8 + 16 [my prog]\n  8,16   3   2   0.000000002  45  D   R 8 "
       "+ 16 [my prog]\n"
       "  8,16   3   3   0.000000003  45  U   N [my prog] 1\n  8,32   0   1   0.100000000  46  Q WSM 2 + 1 "
       "[x]\n"
       "CPU3 (8,16):\n Reads Queued:  1,  8KiB\t Writes Queued:  0,  0KiB\n\nEvents (8,16): 3 entries\n",
       {"R 8,16 4096+8192", "W 8,32 1024+512"},
       0},
  };
}

std::string replaced(const std::string& text, char from, const std::string& to) {
  return join(split(text, from), to);
}

std::string utf16(const std::string& ascii, bool little) {
  std::string wide;
  for (const char letter : ascii) wide += little ? std::string{letter, '\0'} : std::string{'\0', letter};
  return wide;
}

std::string all_quoted(const Example& example) {
  std::string text;
  for (const std::string& line : split(trim(example.text), '\n')) {
    text += '"' + replaced(line, example.delimiter, std::string{'"', example.delimiter, '"'}) + "\"\n";
  }
  return text;
}

class Format : public Reading, public testing::WithParamInterface<Example> {};

TEST_P(Format, IsDetectedAndCanBeNamed) {
  const Trace trace = read(GetParam().text);
  EXPECT_EQ(trace.info.format, GetParam().format);
  EXPECT_EQ(trace.rows(), GetParam().rows);
  EXPECT_THAT(trace.info.warnings, testing::IsEmpty());
  EXPECT_FALSE(trace.info.assumed.empty());
  EXPECT_EQ(read(GetParam().text, {.format = GetParam().format}).rows(), GetParam().rows);
}

TEST_P(Format, ReadsTheSameHoweverItWasSaved) {
  const std::string& text = GetParam().text;
  std::string upper = text;
  std::ranges::transform(upper, upper.begin(), [](unsigned char letter) { return std::toupper(letter); });
  std::vector<std::pair<const char*, std::string>> variants = {
      {"byte-order mark", "\xef\xbb\xbf" + text},
      {"UTF-16LE", "\xff\xfe" + utf16(replaced(text, '\n', "\r\n"), true)},
      {"UTF-16BE", "\xfe\xff" + utf16(text, false)},
      {"UTF-16 with no mark", utf16(text, true)},
      {"CRLF", replaced(text, '\n', "\r\n")},
      {"CR", replaced(text, '\n', "\r")},
      {"upper case", upper},
      {"blank rows", "\n" + replaced(text, '\n', "\n  \n,,\n")},
      {"comments", "# from host 7\n" + replaced(text, '\n', "\n# 1 2 3 4\n")},
      {"title", "Page trace of the web server, 2024\n\n" + text},
      {"no final newline", std::string(text, 0, text.size() - 1)},
      {"trailing blanks", replaced(text, '\n', " \t\n")},
  };
  if (const char delimiter = GetParam().delimiter) {
    variants.insert(variants.end(), {{"tabs", replaced(text, delimiter, "\t")},
                                     {"semicolons", replaced(text, delimiter, ";")},
                                     {"commas and spaces", replaced(text, delimiter, ", ")},
                                     {"decimal commas", replaced(replaced(text, delimiter, ";"), '.', ",")},
                                     {"quotes", all_quoted(GetParam())}});
  }
  for (const auto& [name, variant] : variants) {
    const std::string error = error_in(variant);
    EXPECT_EQ(error, "no error") << name;
    if (error != "no error") continue;
    EXPECT_EQ(read(variant).rows(), GetParam().rows) << name;
  }
}

INSTANTIATE_TEST_SUITE_P(Each, Format, testing::ValuesIn(examples()), testing::PrintToStringParamName());

using Tables = Reading;

TEST_F(Tables, OfAnyLayoutAreReadByTheirColumns) {
  EXPECT_THAT(read("9 a x 2 1 1\n9 b x 4 2 0\n", {.columns = "time,volume,-,sector,sectors,read"}).rows(),
              ElementsAre("R a 1024+512", "W b 2048+1024"));
  EXPECT_THAT(read("where;dirty\n5;1\n6;0\n", {.columns = "page,write"}).rows(), ElementsAre("W #5", "R #6"));
  const Trace trace = read("5,3\n6,never\n5,\n", {.columns = "page,prediction"});
  EXPECT_EQ(trace.requests[0].prediction, 3);
  EXPECT_EQ(trace.requests[1].prediction, Request::kNeverAgain);
  EXPECT_EQ(trace.requests[2].prediction, Request::kNoPrediction);
}

TEST_F(Tables, MayBeAListOnOneLineOrHaveTheirHeaderInAComment) {
  EXPECT_THAT(read("1 2 3 1 5").rows(), ElementsAre("R #1", "R #2", "R #3", "R #1", "R #5"));
  EXPECT_THAT(read("1,2\n3\n", {.format = "pages"}).rows(), ElementsAre("R #1", "R #2", "R #3"));
  EXPECT_THAT(read("# offset,size\n5,6\n").rows(), ElementsAre("R 5+6"));
  EXPECT_THAT(read("page\n5\npage\n6\n").rows(), ElementsAre("R #5", "R #6"));
  EXPECT_THAT(read("id,offset,size\n1,5,6\n").rows(), ElementsAre("R 5+6"));
}

TEST_F(Tables, CountTheProgramCounterOnRequest) {
  EXPECT_THAT(read("0x10: W 0x20\n", {.count_pc = true}).rows(), ElementsAre("R 16+1", "W 32+1"));
}

TEST_F(Tables, NameTheLineAndCauseOfWhatIsBroken) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"offset,size\n0,512\n\n0,4k5\n", R"(/t:4: column "size" holds "4k5", expected a byte count)"},
      {"offset,size\n0,512\n0\n", "/t:3: 1 column, where the header has 2"},
      {"offset,size\n-1,512\n", R"(/t:2: column "offset" holds "-1")"},
      {"offset,size\n0,512\n#N/A,512\n", R"(/t:3: column "offset" holds "#N/A")"},
      {"offset,size\n1.28E+11,512\n", R"(/t:2: column "offset" holds "1.28E+11")"},
      {"offset,size\n\"0,512\n", "/t:2: a quote is not closed"},
      {"offset,size\n0,1073741825\n", "/t:2: a request of 1073741825 bytes is above the limit of 1 GiB"},
      {"offset,size\n18446744073709551615,2\n", "/t:2: the request reaches past 2^64"},
      {"1 8 0 0\n99999999999999999 8 0 1\n", "/t:2: column \"start\""},
      {"1\n2\n3x\n4\n", R"(/t:3: found "3x", expected a page number)"},
      {"NaN,web,3,Write,4096,512,9\n1,web,3,Write,4096,512,9\n", R"(/t:1: column "time" holds "NaN")"},
      {"1\n" + std::string(kMaxLineBytes + 1, '7'), "/t:2: the line is longer than the limit"},
      {"fio version 2 iolog\n/a read 0\n", "/t:2: expected a file, an action"},
      {"n/a,R,0,512,1600000000000010\n3,R,0,512,1600000000000020\n", R"(/t:1: column "device" holds "n/a")"},
      {"fio version 9 iolog\n", "/t:1: expected \"fio version 2"},
      {"8,0 0 1 0.1 4 Q R 8 + 8 [a]\n8,0 0 2 0.2 4 Q R 16", "/t:2: the event ends before"},
      {"Dear reader,\nthis is no trace at all.\nIt is a letter.\n", "/t:1: no known format"},
      {std::string("\x7f"
                   "ELF\2\1\1\0\0\0\0\0\0\0\0\0",
                   16),
       "is binary"},
      {"Dear\treader,\nthis is no trace.\n", R"(fits "Dear\treader,")"},
      {"# nothing\n", "holds no requests"},
  };
  for (const auto& [text, message] : cases) EXPECT_THAT(error_in(text), HasSubstr(message));
}

TEST_F(Tables, SayWhatTheySkip) {
  EXPECT_THAT(read("My trace\noffset\n5\n").info.warnings,
              ElementsAre(HasSubstr(R"(/t:1: "My trace" was taken as a heading)")));
  EXPECT_THAT(read("op,offset\nR,5\ntrim,6\n").info.warnings,
              ElementsAre(HasSubstr("neither read nor write data: 1")));
  const Trace trace = read("offset\n5\nx\ny\n6\n", {.skip_bad_rows = true});
  EXPECT_THAT(trace.rows(), ElementsAre("R 5+1", "R 6+1"));
  EXPECT_THAT(trace.info.warnings, ElementsAre(testing::ContainsRegex("skipped: 2; the first is .*/t:3:")));
}

TEST_F(Tables, RefuseOptionsThatCannotWork) {
  for (const char* columns :
       {"page,offset", "time,size", "page,size", "ofset", "offset,read,op", "offset,"}) {
    EXPECT_THROW(read("1\n", {.columns = columns}), UsageError) << columns;
  }
  EXPECT_THAT(error_in("1\n", {.columns = "ofset"}),
              HasSubstr("from time, volume, page, offset, address, sector, size, sectors, op, read, write, "
                        "prediction, -)"));
  EXPECT_THROW(read("1\n", {.format = "xml"}), UsageError);
  EXPECT_THROW(read("1\n", {.time_unit = "days"}), UsageError);
}

TEST_F(Reading, BlkparseCountsTheEarliestActionThatTheTraceHas) {
  const auto event = [](const char* action, int sector) {
    return "8,0 0 1 0.1 4 " + std::string(action) + " R " + std::to_string(sector) + " + 1 [a]\n";
  };
  EXPECT_THAT(read(event("C", 1) + event("I", 2) + event("D", 3) + event("I", 4)).rows(),
              ElementsAre("R 8,0 1536+512"));
  EXPECT_THAT(read(event("D", 1) + event("Q", 2) + event("D", 2)).rows(), ElementsAre("R 8,0 1024+512"));
  EXPECT_THAT(read(event("C", 1)).rows(), ElementsAre("R 8,0 512+512"));
}

TEST_F(Reading, FioLogsMayHoldEveryAction) {
  const Trace trace = read(
      "fio version 2 iolog\na add\na open\na write 0 512\na sync 0 0\na datasync 0 0\na sync_file_range 0 "
      "512\n"
      "a trim 0 512\na sync\na wait 100 0\na wait 100\na read 512 8\na close\n");
  EXPECT_THAT(trace.rows(), ElementsAre("W a 0+512", "R a 512+8"));
  EXPECT_THAT(trace.info.warnings, ElementsAre(HasSubstr("neither read nor write data: 5")));
}

TEST(Values, WholeNumbersAreReadOnlyWhereThereIsNoDoubt) {
  for (const char* text :
       {"1048576", "0x100000", "1,048,576", "1.048.576", "1 048 576", "1048576.0", "1048576,00", "+1048576",
        "1.048576E+06", "1,048576E+06", "1.048576000000000000e+06"}) {
    EXPECT_EQ(parse_whole(text), 1048576) << text;
  }
  for (const char* text : {"", "4.096", "4,000", "4.5", "1,04,8576", "1.05E+06", "-1", "18446744073709551616",
                           "0x", "4.10E+03", "4.0965E+03", "1.28E+11", "1E+05"}) {
    EXPECT_EQ(parse_whole(text), std::nullopt) << text;
  }
  EXPECT_EQ(parse_whole("4.096E+04"), 40960);
  EXPECT_EQ(parse_whole("0.00E+00"), 0);
}

}  // namespace
}  // namespace pagecast::test
