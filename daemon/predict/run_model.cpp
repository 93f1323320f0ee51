// A stream is filed under the page that would continue it, so any number of interleaved streams
// are found in one look-up. The forecast grows with the stream, which bounds the waste at its end,
// and comes in batches, which lets the device merge them.

#include "predict/run_model.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "common/hash.hpp"

namespace pagecast {
namespace {

class RunModel final : public Model {
 public:
  void observe(const Access& access) override {
    latest_ = nullptr;
    if (access.place + 1 != access.request_pages) return;
    const PageId first = access.page - access.place;
    const PageId next = access.page + 1;
    // Requests that are not page-aligned start in the page where the last one ended.
    const PageId key = slot(first).next == first ? first : first + 1;
    Stream stream{.next = next, .named_until = next};
    if (Stream& old = slot(key); old.next == key && old.requests > 0) {
      if (key == next) return;
      stream = std::exchange(old, {});
      stream.next = next;
    }
    ++stream.requests;
    stream.pages += access.request_pages;
    latest_ = &(slot(next) = stream);
  }

  void forecast(uint32_t horizon, std::vector<PageRun>& pages) override {
    if (latest_ == nullptr || latest_->requests < kRequestsToBelieve) return;
    Stream& stream = *latest_;
    const uint64_t window = std::min<uint64_t>(2 * stream.pages, horizon);
    const PageId first = std::max(stream.named_until, stream.next);
    if (2 * (first - stream.next) > window) return;
    stream.named_until = stream.next + window;
    pages.push_back({first, stream.named_until - first});
  }

 private:
  struct Stream {
    PageId next = 0;
    PageId named_until = 0;
    uint64_t requests = 0;
    uint64_t pages = 0;
  };

  static constexpr uint64_t kRequestsToBelieve = 3;

  Stream& slot(PageId next) { return streams_[mix(next) % streams_.size()]; }

  std::array<Stream, 1024> streams_{};
  Stream* latest_ = nullptr;
};

}  // namespace

std::unique_ptr<Model> make_run_model() { return std::make_unique<RunModel>(); }

}  // namespace pagecast
