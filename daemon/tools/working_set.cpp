#include "tools/working_set.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <memory>
#include <set>

#include "base/page_map.hpp"
#include "base/process.hpp"
#include "common/error.hpp"
#include "common/quiet/quiet_opener.hpp"
#include "trace/open.hpp"

namespace pagecast {
namespace {

namespace fs = std::filesystem;

/// Leaves the folder's access time as it is, where that is allowed. Returns nothing if it cannot be read.
std::optional<std::set<fs::path>> list_files_and_folders(const fs::path& folder) {
  const UniqueFd place(open(folder.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(
      place ? fdopendir(reopen_for_reading(place.get())) : nullptr, closedir);
  if (!listing) return {};
  std::set<fs::path> entries;
  while (const dirent* entry = readdir(listing.get())) {
    const std::string_view name = entry->d_name;
    std::error_code gone;
    const fs::file_status status = fs::symlink_status(folder / name, gone);
    if (name != "." && name != ".." && (fs::is_directory(status) || fs::is_regular_file(status)))
      entries.insert(folder / name);
  }
  return entries;
}

class Gatherer {
 public:
  explicit Gatherer(uint64_t budget) : budget_(budget) {}

  void add_log(const std::string& path) {
    struct Use {
      uint64_t reads = 0;
      uint64_t last = 0;
    };
    const auto trace = open_trace({.paths = {path}});
    PageMap<Use> uses;
    uint64_t serial = 0;
    for (std::vector<Request> batch; trace->read(batch);) {
      for (const Request& request : batch) {
        const PageRun pages = request.pages(shift_);
        if (request.write || request.by_page || pages.end() >= kPagesPerFile) continue;
        ++serial;
        for (uint64_t index = pages.first; index < pages.end(); ++index) {
          Use& use = uses[page_id(request.volume, index)];
          use = {use.reads + 1, serial};
        }
      }
    }
    std::ranges::copy(trace->info().warnings, std::back_inserter(set_.warnings));
    // Most often read, and then most recently.
    std::vector<std::tuple<uint64_t, uint64_t, PageId>> ranked;
    for (const auto& [page, use] : uses) ranked.emplace_back(~use.reads, ~use.last, page);
    std::ranges::sort(ranked);
    std::map<uint32_t, KnownFile> files;
    for (const auto& [reads, last, page] : ranked) {
      const auto [file, is_new] = files.try_emplace(file_of(page));
      if (is_new) file->second = add_file(trace->info().volumes[file_of(page)], fs::last_write_time(path));
      add_extent(file->second, index_of(page) << shift_, uint64_t{1} << shift_);
    }
  }

  void add_whole(const fs::path& path) {
    if (!fs::is_directory(path)) return add_extent(add_file(path, fs::file_time_type::max()), 0, UINT64_MAX);
    const auto entries = list_files_and_folders(path);
    if (!entries) return void(++set_.vanished);
    for (const fs::path& entry : *entries) add_whole(entry);
  }

  WorkingSet take() { return std::move(set_); }

 private:
  struct KnownFile {
    uint32_t number = 0;
    uint64_t size = 0;
  };

  KnownFile add_file(const fs::path& path, fs::file_time_type recorded) {
    std::error_code error;
    const uint64_t size = fs::file_size(path, error);
    if (error || access(path.c_str(), R_OK) != 0) {
      ++set_.vanished;
      return {};
    }
    set_.changed += fs::last_write_time(path, error) > recorded ? 1 : 0;
    set_.files.push_back(path);
    return {static_cast<uint32_t>(set_.files.size() - 1), size};
  }

  void add_extent(KnownFile file, uint64_t offset, uint64_t length) {
    length = std::min(length, file.size - std::min(file.size, offset));
    // A file's last page takes a whole frame.
    const uint64_t taken = std::min(length, (budget_ >> shift_) << shift_);
    budget_ -= pages_touched(0, taken, shift_).count << shift_;
    set_.bytes += taken;
    set_.bytes_left_out += length - taken;
    if (taken == 0) return;
    auto& extents = set_.extents;
    if (!extents.empty() && extents.back().file == file.number &&
        extents.back().offset + extents.back().length == offset) {
      extents.back().length += taken;
    } else {
      extents.push_back({file.number, offset, taken});
    }
  }

  WorkingSet set_;
  uint64_t budget_;
  uint32_t shift_ = machine_page_shift();
};

bool is_log(const std::string& path, QuietOpener& opener) {
  QuietFile file = opener.open(path, QuietOpener::Use::content);
  return file && is_native_log(UniqueFd(file.fd.release()), path);
}

}  // namespace

WorkingSet gather_working_set(const std::vector<std::string>& sources, uint64_t budget) {
  Gatherer gatherer(budget);
  QuietOpener opener(getpid());
  for (const std::string& source : sources) {
    if (access(source.c_str(), R_OK) != 0) throw_errno("cannot read " + source);
    is_log(source, opener) ? gatherer.add_log(source) : gatherer.add_whole(source);
  }
  return gatherer.take();
}

}  // namespace pagecast
