// Tables that could be read in several ways, and columns that must not be dropped without a word.

#include "base/text.hpp"
#include "trace/reading.hpp"

namespace pagecast::test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

struct Doubt {
  std::string name;
  std::string text;
  std::string cause;
  std::vector<std::string> readings;  ///< some of those that must be offered
};

void PrintTo(const Doubt& doubt, std::ostream* out) { *out << doubt.name; }

std::vector<Doubt> doubts() {
  const std::string several = "could be read in more than one way";
  return {
      {"four_numbers",
       "100 4096 8192 1\n200 0 4096 0\n300 65536 4096 1\n",
       several,
       {"time,offset,size,read", "time,offset,size,write"}},
      {"several_events",
       "sector,rwbs,event\n5,R,Q\n5,R,C\n",
       "several kinds of block event",
       {"sector,op,-"}},
      {"arc_with_operations", "900 8 0 0\n17 8 1 1\n40 16 0 2\n", several, {"sector,sectors,write,time"}},
      {"five_numbers_in_bytes",
       "0.1 0 8192 16384 1\n0.2 0 12288 4096 0\n0.3 0 1048576 512 0\n",
       several,
       {"time,volume,offset,size,read", "time,volume,sector,sectors,read"}},
      {"five_numbers_with_commas",
       "0.1,0,2048,8,1\n0.2,0,4001,8,0\n",
       several,
       {"time,volume,sector,sectors,write"}},
      {"five_numbers_below_names",
       "t d b n w\n0.1 0 2048 8 1\n0.2 0 4001 8 0\n",
       several,
       {"time,volume,sector,sectors,write"}},
      {"alibaba_without_dates",
       "3,R,40960,8192,10\n7,W,0,4096,250\n3,R,45056,4096,400\n",
       several,
       {"volume,op,offset,size,time"}},
      {"tencent_in_bytes",
       "1500000000,8192,4096,0,7\n1500000001,0,4096,1,7\n",
       several,
       {"time,offset,size,write,volume"}},
      {"spc_in_bytes",
       "0,4096,8192,R,0.5\n1,8192,4096,W,0.7\n0,0,4096,R,0.9\n1,65536,512,R,1.1\n",
       several,
       {"volume,offset,size,op,time"}},
      {"decimal_addresses", "4096 R\n8192 W\n", several, {"page,op", "offset,op"}},
      {"letters_for_pages", "a R\nb W\n", several, {"page,op"}},
      {"pairs_or_thousands", "1,100\n2,200\n1,300\n", several, {"volume,page"}},
      {"unknown_layout",
       "0,a.db,0,8192,read\n1,b.db,4096,4096,write\n2,a.db,16384,4096,write\n",
       "no known format",
       {"time,volume,offset,size,op"}},
      {"block_and_bytes",
       "BLOCK,BYTES\n2048,4096\n70,512\n",
       R"("BLOCK" may not be a page id)",
       {"sector,size", "page,-"}},
      {"block_and_num",
       "PID,EVENT,RD,BLOCK,NUM\n50,Q,WS,800,1\n50,Q,R,802,2\n",
       "may not be a page id",
       {"-,-,op,sector,sectors"}},
      {"two_places",
       "offset,sector,size\n0,0,512\n",
       R"(/t:1: columns "offset" and "sector" could mean the same)",
       {"offset,-,size", "-,sector,size"}},
      {"size_beside_sectors",
       "lba,size\n0,8\n8,16\n",
       "could be bytes or sectors",
       {"sector,size", "sector,sectors"}},
      {"size_in_kilobytes", "offset,size_kb\n0,8\n", "not in bytes or sectors", {"offset,-"}},
      {"size_in_pages", "page,npages\n0,8\n", "not in bytes or sectors", {"page,-"}},
      {"size_by_its_name", "offset,xferLen\n0,100\n", "looks like a size", {"offset,size"}},
      {"size_by_its_values",
       "offset,x\n0,4096\n8192,512\n",
       "looks like a size",
       {"offset,size", "offset,-"}},
      {"numbered_operation",
       "offset,op\n0,1\n",
       "whether 1 is a read or a write",
       {"offset,read", "offset,write"}},
      {"flag_for_operation", "offset,is_wr\n0,1\n5,0\n", "could tell reads from writes", {"offset,write"}},
      {"tencent_header_in_bytes",
       "Timestamp,Offset,Size,IOType,VolumeID\n1,8192,4096,0,1\n2,0,4096,1,1\n",
       "whether 1 is a read",
       {"time,offset,size,write,volume"}},
      {"volume_by_its_name", "offset,src_disk\n0,1\n0,2\n", "could name a file or disk", {"offset,volume"}},
      {"key_beside_offset", "key,offset\na,0\nb,0\n", "could name a file or disk", {"volume,offset"}},
  };
}

/// Returns the value of each --columns line in a message.
std::vector<std::string> readings_in(const std::string& message) {
  constexpr std::string_view kOption = "  --columns";
  std::vector<std::string> readings;
  for (const std::string& line : split(message, '\n')) {
    if (line.starts_with(kOption)) readings.push_back(split(line.substr(kOption.size() + 1), ' ')[0]);
  }
  return readings;
}

class Ambiguous : public Reading, public testing::WithParamInterface<Doubt> {};

TEST_P(Ambiguous, IsRefusedWithReadingsThatWork) {
  const std::string message = error_in(GetParam().text);
  EXPECT_THAT(message, HasSubstr(GetParam().cause));
  EXPECT_THAT(readings_in(message), testing::IsSupersetOf(GetParam().readings));
  for (const std::string& reading : readings_in(message))
    EXPECT_EQ(error_in(GetParam().text, {.columns = reading}), "no error") << reading;
}

INSTANTIATE_TEST_SUITE_P(Each, Ambiguous, testing::ValuesIn(doubts()), testing::PrintToStringParamName());

using Columns = Reading;

TEST_F(Columns, ThatAreNotUsedAreNamed) {
  const Trace plain = read("seq_num,offset,size,latency\n1,0,512,7\n2,512,512,9\n3,0,512,8\n");
  EXPECT_THAT(plain.info.assumed, Contains("not used: seq_num, latency"));
  EXPECT_THAT(plain.info.warnings, testing::IsEmpty());
  for (const auto& [text, warning] : std::vector<std::pair<std::string, std::string>>{
           {"obj_id,obj_size\n5,100\n", R"("obj_size" looks like a size)"},
           {"offset,shard_id\n5,1\n6,1\n", R"("shard_id" could name a file or disk)"},
           {"offset,access_kind\n5,fetch\n", R"("access_kind" could tell reads from writes)"},
           {"offset,size\n0,8\n8,8\n16,32\n48,8\n", "could be sectors"}}) {
    EXPECT_THAT(read(text).info.warnings, ElementsAre(HasSubstr(warning)));
  }
}

TEST_F(Columns, AreKnownByValuesThatLeaveNoDoubt) {
  const Trace trace = read("offset,T\n0,R\n5,W\n");
  EXPECT_THAT(trace.rows(), ElementsAre("R 0+1", "W 5+1"));
  EXPECT_THAT(trace.info.assumed, Contains("T is the operation"));
  EXPECT_THAT(read("address,size,op\n00000010,4,R\n000000a0,8,W\n").rows(), ElementsAre("R 16+4", "W 160+8"));
}

TEST_F(Columns, NamedInACommentOutrankAFormatWithTheSameNumbers) {
  const std::string rows = "0.1 0 2048 8 1\n0.2 0 4001 8 0\n";
  EXPECT_TRUE(read("# time dev sector sectors write\n" + rows).requests[0].write);
  EXPECT_FALSE(read("# a block trace from Tuesday\n" + rows).requests[0].write);
}

TEST_F(Columns, OfADoubtfulFormatAreReadOnceItIsNamed) {
  EXPECT_THAT(error_in("10 R\n20 W\n"), HasSubstr("\n  --format address"));
  EXPECT_THAT(read("10 R\n20 W\n", {.format = "address"}).rows(), ElementsAre("R 16+1", "W 32+1"));
  EXPECT_THAT(read("1 2 7 9\n3 4 5 2\n", {.format = "arc"}).rows(), ElementsAre("R 512+1024", "R 1536+2048"));
}

TEST_F(Reading, ABinaryFileOfUnknownFormatGetsAdviceThatFitsIt) {
  using namespace std::string_literals;
  const std::vector<uint64_t> ids = {7, 9, 11, 7, 30, 31, 9, 50, 51};
  for (const std::string& bytes : {std::string(reinterpret_cast<const char*>(ids.data()), 8 * ids.size()),
                                   "\0\0\0\1\0\0\0\2\0\0\0\1\0\0\1\x2c\0\0\0\2\0\0\0\1"s,
                                   "\1\0\0\0\2\0\0\0\1\0\0\0\3\0\0\0\2\0\0\0\1\0\0\0"s}) {
    EXPECT_THAT(error_in(bytes), testing::AllOf(HasSubstr("is binary: it is in none of the formats"),
                                                testing::Not(HasSubstr("blkparse"))));
  }
  EXPECT_THAT(error_in("PERFILE2h\0\0\0\0\0\0\0"s), HasSubstr("perf script"));
  EXPECT_THAT(error_in("a.csv" + std::string(252, '\0') + "ustar"), HasSubstr("unpack it with tar"));
}

using Offers = Reading;

TEST_F(Offers, FollowTheWordsOfAHeader) {
  const std::string error = error_in(
      "worker_tid,kind,io_len,took_us,start_off,db_file\n"
      "4100200,R,8192,11050,0,a\n77,R,4096,9120,65536,a\n77,W,4096,15333,0,b\n640,R,16384,12007,4096,a\n");
  EXPECT_THAT(error, testing::HasSubstr("--columns=-,op,size,-,offset,volume"));
  EXPECT_THAT(error, testing::Not(testing::ContainsRegex("--columns [a-z]")));
  EXPECT_THAT(error_in("tid,kind,pos_kb,io_len\n7,R,4,512\n8,W,64,512\n"),
              testing::Not(testing::HasSubstr("for example")));
}

TEST_F(Offers, TakeNeitherAThreadForThePlaceNorALatencyForTheSize) {
  std::string rows;
  for (int i = 0; i < 16; ++i) {
    rows += std::to_string(i % 2 == 0 ? 77 : 4100201) + " R " + std::to_string(i * 7 % 16 * 4096) + ' ' +
            std::to_string(901 + 37 * (i * 5 % 16)) + (i % 3 == 0 ? " 8192\n" : " 4096\n");
  }
  const std::string error = error_in(rows);
  EXPECT_THAT(error, testing::HasSubstr("-,op,offset,-,size"));
  EXPECT_THAT(error,
              testing::Not(testing::ContainsRegex("--columns (offset|sector|page)|(offset|sector),s")));
}

}  // namespace
}  // namespace pagecast::test
