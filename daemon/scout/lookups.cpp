#include "scout/lookups.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <sys/stat.h>

#include "base/files.hpp"
#include "base/process.hpp"
#include "common/advisor/constants.hpp"
#include "common/quiet/quiet_opener.hpp"
#include "scout/open_file.hpp"

namespace pagecast::scout {
namespace {

/// Whether the kernel can find the name without asking the file system.
bool is_name_cached(const ProcessRights& rights, const std::string& path) {
  const ProcessRights::Borrowed borrowed(rights);
  // Any rename on the machine makes it fail too.
  for (int tries = 0; borrowed && tries < 2; ++tries) {
    if (rights.find(path, RESOLVE_NO_SYMLINKS | RESOLVE_CACHED) || errno != EAGAIN) return true;
  }
  return false;
}

std::shared_ptr<const OpenFile> open_without_links(const ProcessRights& rights, const std::string& path) {
  return OpenFile::open_all(rights, {&path, 1}, RESOLVE_NO_SYMLINKS).front().file;
}

}  // namespace

std::vector<advisor::TreeEntry> list_folder(const ProcessRights& rights, const std::string& path, size_t most,
                                            std::optional<dev_t> device) {
  constexpr uint64_t kLongestEntry = 64;
  const ProcessRights::Borrowed borrowed(rights);
  const UniqueFd place = borrowed ? rights.find(path.empty() ? "/" : path, RESOLVE_NO_SYMLINKS) : UniqueFd();
  struct stat status {};
  if (place.get() < 0 || fstat(place.get(), &status) != 0 || !S_ISDIR(status.st_mode) ||
      status.st_dev != device.value_or(status.st_dev) ||
      static_cast<uint64_t>(status.st_size) > most * kLongestEntry)
    return {};
  const UniqueFd folder(reopen_for_reading(place.get()));
  if (!folder || !reads_leave_no_trace(folder.get())) return {};
  std::vector<advisor::TreeEntry> entries;
  alignas(dirent64) std::array<char, 32768> buffer;
  for (ssize_t size = 0; (size = getdents64(folder.get(), buffer.data(), buffer.size())) > 0;) {
    for (ssize_t at = 0; at < size; at += reinterpret_cast<const dirent64*>(&buffer[at])->d_reclen) {
      const auto* entry = reinterpret_cast<const dirent64*>(&buffer[at]);
      const char* name = &buffer[at + offsetof(dirent64, d_name)];
      unsigned type = entry->d_type;
      if (type == DT_UNKNOWN &&
          fstatat(folder.get(), name, &status, AT_SYMLINK_NOFOLLOW | AT_NO_AUTOMOUNT) == 0)
        type = IFTODT(status.st_mode);
      if ((type == DT_REG || type == DT_DIR) && std::string_view(name) != "." &&
          std::string_view(name) != "..")
        entries.push_back({name, entry->d_ino, type == DT_DIR});
    }
    if (entries.size() > most) return {};
  }
  return entries;
}

std::string real_path(const ProcessRights& rights, const std::string& path) {
  const ProcessRights::Borrowed borrowed(rights);
  const UniqueFd place = borrowed ? rights.find(path) : UniqueFd();
  return !place ? "" : is_lasting(rights.domain().view) ? path_behind(place.get()) : path;
}

bool is_on_storage(const ProcessRights& rights, const std::string& path) {
  const ProcessRights::Borrowed borrowed(rights);
  const UniqueFd place = borrowed ? rights.find(path) : UniqueFd();
  return place && is_worth_scouting(storage_of(place.get()));
}

uint64_t size_of(const ProcessRights& rights, const std::string& path) {
  const ProcessRights::Borrowed borrowed(rights);
  struct stat status {};
  const bool is_file = borrowed && fstat(rights.find(path, RESOLVE_NO_SYMLINKS).get(), &status) == 0 &&
                       S_ISREG(status.st_mode);
  return is_file ? status.st_size : 0;
}

advisor::Walk::Finding examine(const ProcessRights& rights, const advisor::Walk::Chore& chore) {
  if (chore.kind == advisor::Walk::Chore::Kind::examine)
    return {pages_touched(0, size_of(rights, chore.path), machine_page_shift()).count};
  if (!is_name_cached(rights, chore.path)) return {.name_is_cold = true, .content_is_cold = true};
  const auto file = chore.asks_of_content ? open_without_links(rights, chore.path) : nullptr;
  return {.content_is_cold = file && file->pages() > 0 && file->count({0, 1}) == 0};
}

advisor::Appetite::Testimony hear(const ProcessRights& rights, const advisor::Walk::Chore& chore) {
  constexpr uint64_t kFarEnough = 1 << 16;
  advisor::Appetite::Testimony testimony;
  const bool is_cached = is_name_cached(rights, chore.path);
  if (chore.asks_of_name) testimony.was_looked_up = is_cached;
  if (!chore.asks_of_content) return testimony;
  if (!is_cached) return {testimony.was_looked_up, 0, 1};
  const auto file = open_without_links(rights, chore.path);
  if (!file) return testimony;
  testimony.pages = std::min(file->pages(), kFarEnough);
  if (file->is_visible()) {
    testimony.pages_read = file->count({0, testimony.pages});
  } else if (testimony.pages > 0) {
    const uint64_t head = std::min(testimony.pages, advisor::kLongestFetch / 8);
    testimony.pages_read = !file->holds(0) ? 0 : file->holds(testimony.pages - 1) ? testimony.pages : head;
  }
  return testimony;
}

}  // namespace pagecast::scout
