#include "steer/miss_finder.hpp"

#include <algorithm>
#include <utility>

#include "advisor/eviction/hot_set.hpp"
#include "common/hash.hpp"

namespace pagecast {
namespace {

/// The end of a window of readahead is looked for within about so many pages.
constexpr uint64_t kNear = 32;

}  // namespace

MissFinder::Thread& MissFinder::thread(uint32_t id) {
  Thread& slot = threads_[id % threads_.size()];
  if (slot.id != id) slot = {.id = id};
  return slot;
}

PageId& MissFinder::readahead_end_near(PageId page) {
  return readahead_ends_[mix(page / kNear) % readahead_ends_.size()];
}

void MissFinder::on_fault(const Observation& fault) { thread(fault.thread).fault = fault.page_ids(); }

void MissFinder::extend_run(Thread& thread, PageRun request) {
  const PageRun last = std::exchange(thread.request, request);
  // Reads that are not aligned start in the page where the last one ended.
  const bool goes_on = last.end() - request.first <= 1 && request.end() > last.end();
  thread.run = goes_on ? thread.run + last.count : 0;
}

Insertion MissFinder::on_insert(const Observation& insertion, uint64_t file_pages) {
  Thread& reader = thread(insertion.thread);
  const PageRun pages = insertion.page_ids();
  const PageId inserted_to = std::exchange(reader.inserted_to, pages.end());
  Insertion found;

  PageRun request{page_id(insertion.file, index_of(insertion.wanted.first)), insertion.wanted.count};
  if (request.count > 0) {
    reader.fault = {};
  } else if (reader.fault.count > 0 && file_of(reader.fault.first) == insertion.file) {
    request = reader.fault;
    found.mapped = true;
  } else if (pages.first != inserted_to) {
    // As for io_uring. The first of several pages stands for the request.
    request = pages;
  }

  const bool in_small_file = reader.small_file.contains(pages.first) && pages.first >= inserted_to;
  if (!found.mapped && !in_small_file && index_of(request.first) == 0 && request.count > 0 &&
      file_pages <= kSmallFile) {
    if (reader.small_file.contains(inserted_to - 1))
      reader.reads_whole_files = inserted_to >= reader.small_file.end();
    reader.small_file = {request.first, std::max(file_pages, request.count)};
    if (reader.reads_whole_files) request = reader.small_file;
    found.in_bulk = true;
  } else if (in_small_file && reader.request == reader.small_file) {
    return {.in_bulk = true};
  }

  found.readahead = request.count == 0 || pages.first >= request.end() || request.first >= pages.end();
  if (!found.readahead && (request != reader.request || pages.first < inserted_to)) {
    found.stalled = request;
    extend_run(reader, request);
    // Pages that were resident leave gaps between the two.
    found.in_scan = pages.first - readahead_end_near(pages.first) < kNear ||
                    pages.first - readahead_end_near(pages.first - kNear) < kNear;
  }
  // The readahead of a random read is a few pages.
  if (pages.end() >= request.end() + kNear / 4) readahead_end_near(pages.end()) = pages.end();
  found.in_bulk |= found.readahead || pages.count > request.count ||
                   request.count + reader.run >= advisor::HotSet::kLongestRead;
  return found;
}

}  // namespace pagecast
