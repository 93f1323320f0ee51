#include "cache/background/page_names.hpp"

namespace pagecast {
namespace {

/// Keeps the pool's first file clear of the trace's first volume.
constexpr PageId kOtherFiles = PageId{1} << 63;

}  // namespace

PageId PageNames::to_model(PageId page) {
  const std::string* path = volumes_.size() == 0 ? nullptr : path_of_(file_of(page));
  const auto volume = path == nullptr ? std::nullopt : volumes_.find_or_claim(*path);
  if (!volume) return page ^ kOtherFiles;
  const PageId start = first_page_of(*volume);
  files_[start] = file_of(page);
  return start + index_of(page);
}

PageId PageNames::from_model(PageId page) const {
  const auto after = files_.upper_bound(page);
  if (after == files_.begin()) return page ^ kOtherFiles;
  const auto [start, file] = *std::prev(after);
  return page - start < kPagesPerFile ? page_id(file, page - start) : page ^ kOtherFiles;
}

}  // namespace pagecast
