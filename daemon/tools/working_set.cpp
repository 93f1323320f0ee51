#include "tools/working_set.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <memory>
#include <set>

#include "base/process.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "common/lookups.hpp"
#include "common/quiet/quiet_opener.hpp"
#include "profile/profile.hpp"
#include "scout/open_file.hpp"
#include "tools/use_counts.hpp"
#include "trace/open.hpp"

namespace pagecast {
namespace {

namespace fs = std::filesystem;

constexpr size_t kLookupsAtOnce = 16;

/// Leaves the folder's access time as it is, where that is allowed. Returns nothing if it cannot be read.
std::optional<std::set<fs::path>> list_folder(const fs::path& folder) {
  const UniqueFd place(open(folder.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(
      place ? fdopendir(reopen_for_reading(place.get())) : nullptr, closedir);
  if (!listing) return {};
  std::set<fs::path> entries;
  while (const dirent* entry = readdir(listing.get())) {
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") entries.insert(folder / name);
  }
  return entries;
}

class Gatherer {
 public:
  explicit Gatherer(uint64_t budget) : budget_(budget) {}

  void add_source(const std::string& path) {
    if (access(path.c_str(), R_OK) != 0) throw_errno("cannot read " + path);
    if (fs::is_directory(path)) return add_folder(path);
    QuietFile file = opener_.open(path, QuietOpener::Use::content);
    std::string start(Profile::kEnvelope.magic.size(), '\0');
    if (file && pread(file.fd.get(), start.data(), start.size(), 0) > 0 && start == Profile::kEnvelope.magic)
      return add_profile(Profile::read(path));
    if (file && is_native_log(UniqueFd(file.fd.release()), path)) return add_log(path);
    add_whole(path);
  }

  WorkingSet take() {
    set_.room = set_.bytes_left_out > 0 ? 0 : budget_;
    return std::move(set_);
  }

 private:
  struct KnownFile {
    uint32_t number = 0;
    uint64_t size = 0;
    bool is_whole = false;                     ///< it has been added so
    std::optional<std::vector<PageRun>> data;  ///< if it has holes
  };

  void add_log(const std::string& path) {
    const auto trace = open_trace({.paths = {path}});
    UseCounts uses(budget_ >> shift_);
    for (std::vector<Request> batch; trace->read(batch);) {
      for (const Request& request : batch) {
        const PageRun pages = request.pages(shift_);
        if (!request.write && !request.by_page && pages.count > 0 && pages.end() < kPagesPerFile)
          uses.add({page_id(request.volume, pages.first), pages.count});
      }
    }
    std::ranges::copy(trace->info().warnings, std::back_inserter(set_.warnings));
    std::map<uint32_t, KnownFile*> files;
    for (const PageRun& run : uses.ranked()) {
      const auto [file, is_new] = files.try_emplace(file_of(run.first));
      if (is_new) file->second = add_file(trace->info().volumes[file->first], fs::last_write_time(path));
      add_data(file->second, index_of(run.first) << shift_, run.count << shift_);
    }
    set_.bytes_left_out += uses.forgotten_pages() << shift_;
  }

  /// Small files come first, as they were needed, and then the ranges of large ones, the hottest first.
  void add_profile(const Profile& profile) {
    std::vector<const char*> paths;
    paths.reserve(profile.entries.size());
    for (const Profile::Entry& entry : profile.entries) paths.push_back(entry.path.c_str());
    look_up(paths, kLookupsAtOnce);
    std::vector<std::pair<KnownFile*, Profile::Range>> ranges;
    for (const Profile::Entry& entry : profile.entries) {
      KnownFile* file = entry.is_folder ? nullptr : add_file(entry.path);
      if (file == nullptr) continue;
      if (file->size < kMiB) add_data(file, 0, file->size);
      for (const Profile::Range& range : entry.ranges) ranges.emplace_back(file, range);
    }
    std::ranges::stable_sort(ranges, std::greater(), [](const auto& each) { return each.second.heat; });
    for (const auto& [file, range] : ranges)
      add_data(file, range.first << Profile::kBlockShift, uint64_t{range.count} << Profile::kBlockShift);
  }

  /// It follows links to files, but not to folders, which could lead anywhere.
  void add_folder(const fs::path& folder) {
    const auto entries = list_folder(folder);
    if (!entries) return void(++set_.vanished);
    std::vector<const char*> paths;
    for (const fs::path& entry : *entries) paths.push_back(entry.c_str());
    look_up(paths, kLookupsAtOnce);
    for (const fs::path& entry : *entries) {
      std::error_code unknown;
      const fs::file_status status = fs::status(entry, unknown);
      if (unknown || fs::is_regular_file(status)) add_whole(entry);
      if (fs::is_directory(status))
        fs::is_symlink(entry, unknown) ? void(++set_.linked_folders) : add_folder(entry);
    }
  }

  void add_whole(const fs::path& path) { add_data(add_file(path), 0, UINT64_MAX); }

  /// Returns null if it cannot be read. A file has one record, whatever names it has.
  KnownFile* add_file(const fs::path& path, fs::file_time_type recorded = fs::file_time_type::max()) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode) || access(path.c_str(), R_OK) != 0) {
      ++set_.vanished;
      return nullptr;
    }
    const auto [known, is_new] = files_.try_emplace({status.st_dev, status.st_ino});
    KnownFile& file = known->second;
    if (!is_new) return &file;
    std::error_code gone;
    if (recorded != fs::file_time_type::max() && fs::last_write_time(path, gone) > recorded) ++set_.changed;
    file = {static_cast<uint32_t>(set_.files.size()), static_cast<uint64_t>(status.st_size)};
    set_.files.push_back(path);
    if (status.st_blocks * S_BLKSIZE >= status.st_size) return &file;
    if (QuietFile opened = opener_.open(path))
      file.data = scout::OpenFile(std::move(opened)).data_in({0, kPagesPerFile});
    return &file;
  }

  void add_data(KnownFile* file, uint64_t offset, uint64_t length) {
    if (file == nullptr || file->is_whole || offset >= file->size) return;
    file->is_whole = offset == 0 && length >= file->size;
    const uint64_t end = offset + std::min(length, file->size - offset);
    if (!file->data) return add_extent(*file, offset, end - offset);
    for (auto run = std::ranges::upper_bound(*file->data, offset >> shift_, {}, &PageRun::end);
         run != file->data->end() && run->first << shift_ < end; ++run) {
      const uint64_t first = std::max(offset, run->first << shift_);
      add_extent(*file, first, std::min(end, run->end() << shift_) - first);
    }
  }

  void add_extent(const KnownFile& file, uint64_t offset, uint64_t length) {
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
  std::map<std::pair<dev_t, ino_t>, KnownFile> files_;
  QuietOpener opener_{getpid()};
  uint64_t budget_;
  uint32_t shift_ = machine_page_shift();
};

}  // namespace

WorkingSet gather_working_set(const std::vector<std::string>& sources, uint64_t budget) {
  Gatherer gatherer(budget);
  plain_call();
  for (const std::string& source : sources) gatherer.add_source(source);
  return gatherer.take();
}

}  // namespace pagecast
