// What `valgrind --tool=lackey --trace-mem=yes` writes: a letter, a hexadecimal address and a size, as in
//    L 04222cac,8
// The letters stand for an instruction (I), a load (L), a store (S), and a load and store at once (M).

#include <algorithm>

#include "base/text.hpp"
#include "common/error.hpp"
#include "trace/formats/formats.hpp"
#include "trace/text/row.hpp"
#include "trace/text/text_reader.hpp"
#include "trace/text/values.hpp"

namespace pagecast {
namespace {

struct MemoryAccess {
  char letter = 0;
  std::optional<uint64_t> address;
  std::optional<uint64_t> size;
};

/// Returns nothing for a line that does not start as an access does.
std::optional<MemoryAccess> parse_memory_access(std::string_view line) {
  line = trim(line);
  if (line.size() < 3 || std::string_view("ILSM").find(line[0]) == std::string_view::npos ||
      !is_blank(line[1]))
    return {};
  const size_t comma = std::min(line.find(','), line.size());
  const auto address = parse_hex(trim(line.substr(1, comma - 1)));
  const auto size = parse_whole(trim(line.substr(std::min(comma + 1, line.size()))));
  if (!address && !size) return {};
  return MemoryAccess{line[0], address, size};
}

/// Valgrind puts the process's id between marks at the start of its own messages. SB starts a superblock.
bool is_from_valgrind(std::string_view line) {
  return line.starts_with("==") || line.starts_with("--") || line.starts_with("**") ||
         line.starts_with("SB ");
}

class LackeyReader final : public TextReader {
 public:
  LackeyReader(Lines lines, TraceContext& context)
      : TextReader(std::move(lines), context), volume_(context.intern_volume("")) {
    context.assume(context.options().count_pc ? "M is one write; instructions are reads"
                                              : "M is one write; instructions are left out (see --count-pc)");
  }

  Traits traits() const override { return {.format = "lackey"}; }

 private:
  void parse(std::string_view line, std::vector<Request>& batch) override {
    const auto access = parse_memory_access(line);
    if (!access) {
      if (!is_from_valgrind(line)) count_foreign_line(line);
      return;
    }
    if (!access->address || !access->size)
      throw BadRow("expected a hexadecimal address, a comma and a size, found " + in_quotes(line));
    found_any_ = true;
    if (access->letter == 'I' && !context().options().count_pc) return;
    const Request request{.offset = *access->address,
                          .length = *access->size,
                          .volume = volume_,
                          .write = access->letter == 'S' || access->letter == 'M'};
    check_extent(request);
    batch.push_back(request);
  }

  void finish(std::vector<Request>& /*batch*/) override {
    if (!found_any_)
      throw Error(lines().input().name() + ": holds no accesses (give lackey --trace-mem=yes)");
  }

  uint32_t volume_;
  bool found_any_ = false;
};

}  // namespace

bool looks_like_lackey(const std::vector<SampleLine>& sample) {
  size_t accesses = 0;
  size_t others = 0;
  for (const SampleLine& line : sample) {
    if (line.text.starts_with("==") && line.text.find("== Lackey, ") != std::string::npos) return true;
    if (line.comment || is_from_valgrind(line.text)) continue;
    const auto access = parse_memory_access(line.text);
    ++(access && access->address && access->size ? accesses : others);
  }
  return accesses > others;
}

std::unique_ptr<FileReader> read_lackey(Lines lines, const std::vector<SampleLine>& /*sample*/,
                                        TraceContext& context) {
  return std::make_unique<LackeyReader>(std::move(lines), context);
}

}  // namespace pagecast
