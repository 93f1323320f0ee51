#include <lzma.h>

#include <cstring>
#include <stdexcept>

#include "base/files.hpp"
#include "base/shared_memory.hpp"
#include "common/error.hpp"
#include "fuzz/targets/targets.hpp"
#include "trace/formats/native.hpp"
#include "trace/open.hpp"

namespace pagecast::fuzz {
namespace {

bool reads_as_trace(std::string_view bytes, TraceOptions options) {
  const UniqueFd file = make_shared_memory("trace", bytes.size());
  write_all(file.get(), bytes, "the trace");
  options.paths = {path_of_descriptor(file.get())};
  try {
    const auto reader = open_trace(std::move(options));
    for (std::vector<Request> batch; reader->read(batch);) {
      for (const Request& request : batch) {
        const bool sound = request.volume < reader->info().volumes.size() &&
                           request.length <= kMaxRequestBytes &&
                           (request.by_page || request.offset + request.length >= request.offset);
        if (!sound && request.lost == 0) throw std::logic_error("a reader let a bad request through");
      }
    }
    return true;
  } catch (const Error&) {
    return false;
  }
}

/// Every format is detected from its content. The length chooses the options.
bool accepts_text(std::string_view input) {
  return reads_as_trace(input, {.skip_bad_rows = input.size() % 4 == 3, .needs_time = input.size() % 8 == 5});
}

std::vector<std::string> text_seeds() {
  using namespace std::string_literals;
  return {
      "1\n2\n3\n1\n",
      "time,op,offset,size\n0.5,read,4096,8192\n1.5,write,0,512\n",
      "\xef\xbb\xbftimestamp;file;offset;size\r\n2024-01-02T03:04:05Z;\"a;b\";0x1000;4KiB\r\n",
      "\xff\xfe\x31\0\n\0\x32\0\n\0"s,
      "110765 64 0 0\n110829 8 0 1\n",
      "128166372003061629,web,0,Read,7014609920,24576,41286\n",
      "0,20941264,8192,W,0.551706\n1,20939840,4096,R,0.554041\n",
      "0x400100: R 0x7ffc1000\n0x400104: W 0x7ffc2008\n#eof\n",
      "fio version 2 iolog\n/a add\n/a open\n/a read 0 4096\n/a write 4096 512\n/a close\n",
      "  8,0    1        1     0.000000000  4162  Q   R 2048 + 8 [dd]\n",
      "3,R,40960,8192,1600000000000010\n7,W,40960,4096,1600000000000250\n",
      "1500000000,2048,16,0,11\n1500000001,9001,8,1,12\n",
      "Timestamp,Offset,Size,IOType,VolumeID\n5,2048,16,0,11\n",
      "1450000000.01,0.0005,R,0,8192,8192\n1450000000.03,,,0,65536,4096\n",
      "filename,file_offset,op_type,request_io_size_bytes,start_time\na,0,READ,4.096E+03,1.5\n",
      "# block_id io_offset io_size op_time op_name rs_shard_id\n7 1 4096 100 2 3\n",
      "9000000000 100 a b 2048 8 W 6 0 0123456789abcdef0123456789abcdef\n",
      "0.5 0 2048 16 1\n1.25 1 70001 12 0\n",
      "0, 9000, 0, 8192, 8192, 0x0000\n2, 3000, 2, 4096, 0, 0x0000\n",
      "0,n:k1,4,100,1,gets,0\n1,n:k2,4,50,2,add,600\n",
      "seq,address,obj_size,size,T,shardId,event\n1,00a0,7,8,R,1,Q\n2,00b0,7,8,W,1,Q\n",
      "TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)\n0.1 a b 1 vda W 8 512 0.7\nPossibly lost 5 samples\n",
      "Tracing block I/O.\nCOMM PID TYPE DEV BLOCK BYTES LATms\na b 1 WS 8,16 8 512 0.2\n",
      "# tracer: nop\n a-1 ( 1) [000] d... 5.0: block_rq_issue: 8,0 R 512 () 8 + 1 be,0,4 [a]\n",
      "a b 1/2 [001] 12.5: block:block_bio_queue: 254,0 WS 16 + 8 [a b]\n\tffff submit_bio+0xa0\n",
      "==1== Lackey, an example Valgrind tool\nI  00400100,3\n S 7ff000100,8\n M 00601004,4\n"};
}

/// Whatever is changed, the input still goes to the reader of strace's logs, which has the most state.
bool accepts_strace(std::string_view input) {
  return reads_as_trace(input, {.format = "strace", .skip_bad_rows = input.size() % 4 == 3});
}

std::vector<std::string> strace_seeds() {
  return {R"log(12:00:01.5 openat(AT_FDCWD</w>, "a", O_RDWR|O_APPEND) = 3</w/a\76>
12:00:01.6 fstat(3</w/a\76>, {st_size=9, ...}) = 0 <0.1>
12:00:01.7 write(3</w/a\76>, "x\""..., 8) = 8
12:00:01.8 pread64(3</w/a\76>, "x", 1, 4096) = 1
)log",
          R"log(lseek(3</a>, 0, SEEK_END) = 7
clone(flags=CLONE_FILES, tls=0x7fstrace: Process 8 attached
 <unfinished ...>
[pid 8<a>] readv(3</a>,  <unfinished ...>
[pid 7<a>] <... clone resumed>) = 8
[pid 8<a>] <... readv resumed>[{iov_len=1}], 1) = 1
[pid 8<a>] +++ exited with 0 +++
close(3</a>) = 0
)log",
          R"log(7 0.1 fcntl(3</a>, F_DUPFD, 0) = 4</a>
7 0.1 ftruncate(4</a>, 5) = 0
8 0.1 sendfile(5<TCP:[1:1->2:2]>, 4</a>, [1] => [3], 2) = 2
8 0.1 splice(4</a>, NULL, 6</dev/sda<block 8:0>>, [7], 1, 0) = 1
)log"};
}

bool accepts_binary(std::string_view input) {
  for (const char* format : {"blktrace", "vscsi", "oracleGeneral"})
    reads_as_trace(input, {.format = format, .skip_bad_rows = input.size() % 2 == 1});
  return reads_as_trace(input, {});
}

/// Returns the words as little-endian bytes.
std::string bytes_of(const std::vector<uint32_t>& words) {
  return {reinterpret_cast<const char*>(words.data()), words.size() * sizeof words[0]};
}

std::string packed_with_xz(std::string_view text) {
  std::string bytes(lzma_stream_buffer_bound(text.size()), '\0');
  size_t size = 0;
  if (lzma_easy_buffer_encode(0, LZMA_CHECK_NONE, nullptr, reinterpret_cast<const uint8_t*>(text.data()),
                              text.size(), reinterpret_cast<uint8_t*>(bytes.data()), &size,
                              bytes.size()) != LZMA_OK)
    throw std::logic_error("xz failed");
  return bytes.substr(0, size);
}

std::vector<std::string> binary_seeds() {
  const std::string blktrace_message =
      bytes_of({0x65617407, 1, 5, 0, 0, 0, 0, 0x4000002, 9, 8 << 20, 0, 4 << 16, 0});
  const std::string blktrace_read =
      bytes_of({0x65617407, 2, 6, 0, 2048, 0, 4096, 0x410007, 9, 8 << 20, 0, 0});
  const std::string vscsi_1 = bytes_of({1, 4096, 1, 0x1000028, 2048, 0, 5, 0});
  const std::string vscsi_2 = bytes_of({0x200002a, 1, 4096, 1, 2048, 0, 5, 0, 90, 0});
  const std::string oracle_general = bytes_of({1, 7, 0, 1, UINT32_MAX, UINT32_MAX});
  return {blktrace_message + blktrace_read, vscsi_1 + vscsi_1, vscsi_2 + vscsi_2, oracle_general,
          packed_with_xz("1\n2\n3\n1\n")};
}

template <typename Header, typename Mend>
bool mend_header(std::string& log, size_t& at, Mend mend) {
  Header header;
  if (log.size() < at + sizeof header) return false;
  std::memcpy(&header, &log[at], sizeof header);
  const size_t payload = mend(header, std::string_view(log).substr(at + sizeof header));
  header.check = native::checksum_of(header);
  std::memcpy(&log[at], &header, sizeof header);
  at += sizeof header + payload;
  return true;
}

/// With its checksums made right, since hardly any change would get past them.
bool accepts_native(std::string_view input) {
  std::string log(input);
  size_t at = native::kMagic.size();
  mend_header<native::LogHeader>(log, at, [](auto&, std::string_view) { return 0; });
  const auto mend_block = [](native::BlockHeader& header, std::string_view rest) {
    header.payload_check = native::checksum(rest.substr(0, header.size));
    return header.size;
  };
  while (mend_header<native::BlockHeader>(log, at, mend_block)) {
  }
  reads_as_trace(input, {.format = "native", .skip_bad_rows = true});
  return reads_as_trace(log, {.format = "native"});
}

std::vector<std::string> native_seeds() {
  return {read_text(PAGECAST_SOURCE_DIR "/tests/data/version1.pclog").value()};
}

}  // namespace

const Target kText{"text", accepts_text, text_seeds};
const Target kStrace{"strace", accepts_strace, strace_seeds};
const Target kBinary{"binary", accepts_binary, binary_seeds};
const Target kNative{"native", accepts_native, native_seeds};

}  // namespace pagecast::fuzz
