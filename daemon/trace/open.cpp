#include "trace/open.hpp"

#include <charconv>

#include "base/text.hpp"
#include "trace/lines.hpp"

namespace pagecast {
namespace {

class NumberRows final : public TraceReader {
 public:
  explicit NumberRows(Input input) : lines_(std::move(input)) {}

  bool read(std::vector<Request>& batch) override {
    batch.clear();
    while (batch.size() < 4096) {
      const auto line = lines_.next();
      if (!line) break;
      const std::string_view text = trim(*line);
      if (!text.empty() && text != "*" && text[0] != '#') batch.push_back(parse(text));
    }
    return !batch.empty();
  }

  const TraceInfo& info() const override { return info_; }
  double progress() const override { return lines_.input().progress(); }

 private:
  Request parse(std::string_view text) {
    numbers_.clear();
    while (!text.empty()) {
      const auto parsed = std::from_chars(text.begin(), text.end(), numbers_.emplace_back());
      if (parsed.ec != std::errc())
        lines_.fail("expected a number at \"" + std::string(text.substr(0, 40)) + '"');
      text = trim({parsed.ptr, text.end()});
    }
    if (info_.format.empty()) info_.format = numbers_.size() == 1 ? "pages" : "arc";
    if (numbers_.size() != (info_.format == "arc" ? 4 : 1))
      lines_.fail("expected one page id, or ARC's four columns");
    if (numbers_.size() == 1) return {.offset = numbers_[0], .length = 1, .by_page = true};
    if (numbers_[0] >> 53 != 0 || numbers_[1] >> 21 != 0) lines_.fail("the sector or the count is too large");
    return {.offset = 512 * numbers_[0], .length = 512 * numbers_[1]};
  }

  Lines lines_;
  TraceInfo info_{.volumes = {""}};
  std::vector<uint64_t> numbers_;
};

}  // namespace

std::unique_ptr<TraceReader> open_trace(const std::string& path) {
  return std::make_unique<NumberRows>(open_input(path));
}

}  // namespace pagecast
