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
  return {"1\n2\n3\n1\n",
          "time,op,offset,size\n0.5,read,4096,8192\n1.5,write,0,512\n",
          "\xef\xbb\xbftimestamp;file;offset;size\r\n2024-01-02T03:04:05Z;\"a;b\";0x1000;4KiB\r\n",
          "\xff\xfe\x31\0\n\0\x32\0\n\0"s,
          "110765 64 0 0\n110829 8 0 1\n",
          "128166372003061629,web,0,Read,7014609920,24576,41286\n",
          "0,20941264,8192,W,0.551706\n1,20939840,4096,R,0.554041\n",
          "0x400100: R 0x7ffc1000\n0x400104: W 0x7ffc2008\n#eof\n",
          "fio version 2 iolog\n/a add\n/a open\n/a read 0 4096\n/a write 4096 512\n/a close\n",
          "  8,0    1        1     0.000000000  4162  Q   R 2048 + 8 [dd]\n",
          "\1\0\0\0\7\0\0\0\0\0\0\0\1\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff"s};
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
const Target kNative{"native", accepts_native, native_seeds};

}  // namespace pagecast::fuzz
