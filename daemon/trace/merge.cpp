#include "trace/merge.hpp"

#include <algorithm>
#include <cassert>
#include <optional>
#include <set>
#include <utility>

#include "base/lists.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

class Merge final : public TraceReader {
 public:
  Merge(std::unique_ptr<TraceContext> context, std::vector<NamedReader> readers)
      : context_(std::move(context)) {
    TraceInfo& info = context_->info();
    std::vector<std::string> formats;
    const NamedReader* first = nullptr;
    for (const NamedReader& file : readers) {
      const FileReader::Traits traits = file.reader->traits();
      // A file with nothing in it has no format.
      if (traits.format.empty()) continue;
      if (first != nullptr && traits.timed != info.timed) {
        throw Error("cannot merge by time: " + (traits.timed ? first->path : file.path) +
                    " has no times, and " + (traits.timed ? file.path : first->path) + " has");
      }
      first = &file;
      info.timed = traits.timed;
      info.predicted |= traits.predicted;
      add_once(formats, traits.format);
    }
    if (first == nullptr)
      throw Error((readers[0].path == "-" ? "standard input" : readers[0].path) + ": holds no requests");
    info.format = join(formats, "+");
    if (readers.size() > 1) {
      context_->assume(std::to_string(readers.size()) +
                       (info.timed ? " files merged by time" : " files without times, read in turn"));
    }
    for (NamedReader& file : readers) files_.push_back({std::move(file)});
  }

  bool read(std::vector<Request>& batch) override {
    batch.clear();
    if (files_.size() > 1 && info().timed) {
      interleave(batch);
    } else {
      while (current_ < files_.size() && !fill(files_[current_], batch)) ++current_;
    }
    return !batch.empty();
  }

  const TraceInfo& info() const override { return context_->info(); }

  double progress() const override {
    double sum = 0;
    for (const File& file : files_) sum += file.source.reader ? file.source.reader->progress() : 1;
    return ratio(sum, files_.size());
  }

 private:
  struct File {
    NamedReader source;
    std::vector<Request> waiting;
    size_t next = 0;
  };

  bool fill(File& file, std::vector<Request>& batch) {
    if (!file.source.reader->read(batch)) {
      file.source.reader.reset();
      return false;
    }
    const auto request = std::ranges::find(batch, 0, &Request::lost);
    if (request != batch.end() && std::exchange(by_page_, request->by_page) == !request->by_page) {
      throw Error(file.source.path + ": a trace of page ids cannot be merged with one of byte addresses");
    }
    return true;
  }

  void enqueue(size_t index) {
    File& file = files_[index];
    if (file.next == file.waiting.size()) {
      file.waiting.clear();
      file.next = 0;
      if (!fill(file, file.waiting)) return;
    }
    heads_.emplace(file.waiting[file.next].time, index);
  }

  void interleave(std::vector<Request>& batch) {
    for (; current_ < files_.size(); ++current_) enqueue(current_);
    while (!heads_.empty() && batch.size() < kBatch) {
      const size_t index = heads_.extract(heads_.begin()).value().second;
      batch.push_back(files_[index].waiting[files_[index].next++]);
      enqueue(index);
    }
  }

  std::unique_ptr<TraceContext> context_;
  std::vector<File> files_;
  std::set<std::pair<Nanos, size_t>> heads_;
  size_t current_ = 0;
  std::optional<bool> by_page_;
};

}  // namespace

std::unique_ptr<TraceReader> merge(std::unique_ptr<TraceContext> context, std::vector<NamedReader> readers) {
  assert(!readers.empty());
  return std::make_unique<Merge>(std::move(context), std::move(readers));
}

}  // namespace pagecast
