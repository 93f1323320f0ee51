#include "profile/store.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <functional>

#include "base/files.hpp"
#include "common/error.hpp"
#include "common/hash.hpp"

namespace pagecast {
namespace {

constexpr std::string_view kProfileSuffix = ".profile";
constexpr size_t kLongestName = 128;

bool fits_a_name(char letter) {
  return std::isalnum(static_cast<unsigned char>(letter)) != 0 ||
         std::string_view("._+-@").find(letter) != std::string_view::npos;
}

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

void make_private_folder(const std::filesystem::path& folder) {
  if (mkdir(folder.c_str(), 0700) == 0 || errno == EEXIST) return;
  if (errno != ENOENT || folder == folder.parent_path()) throw_errno("cannot make " + folder.string());
  make_private_folder(folder.parent_path());
  if (mkdir(folder.c_str(), 0700) != 0 && errno != EEXIST) throw_errno("cannot make " + folder.string());
}

}  // namespace

std::optional<ProfileStore> ProfileStore::from_environment() {
  std::string state = variable("PAGECAST_STATE_DIR");
  if (std::getenv("PAGECAST_STATE_DIR") == nullptr) {
    // With sudo, HOME may be another user's.
    const std::string home = variable("XDG_STATE_HOME").starts_with('/') ? variable("XDG_STATE_HOME")
                                                                         : variable("HOME") + "/.local/state";
    struct stat status {};
    std::filesystem::path existing = home;
    while (stat(existing.c_str(), &status) != 0 && existing != existing.parent_path())
      existing = existing.parent_path();
    if (existing != "/" && status.st_uid == geteuid()) state = home + "/pagecast";
  }
  std::error_code unknown;
  if (state.empty()) return {};
  return ProfileStore(std::filesystem::absolute(state, unknown) / "profiles");
}

std::string ProfileStore::path_of(const std::string& name) const {
  return (folder_ + '/' + name).append(kProfileSuffix);
}

std::optional<Profile> ProfileStore::load(const std::string& name) const {
  const std::string path = path_of(name);
  const UniqueFd file(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK));
  if (!file && (errno == ENOENT || errno == ENOTDIR)) return {};
  if (!file) throw_errno("cannot read " + path);
  struct stat status {};
  if (fstat(file.get(), &status) != 0 || !S_ISREG(status.st_mode) || status.st_uid != geteuid() ||
      (status.st_mode & 022) != 0)
    throw Error(path + " is not a file that only this user can write");
  if (static_cast<uint64_t>(status.st_size) > kMostBytes) throw Error(path + " is too large for a profile");
  return Profile::decode(read_all(file.get(), path), path);
}

void ProfileStore::save(const std::string& name, const Profile& profile, bool syncs) const {
  make_private_folder(folder_);
  const std::string path = path_of(name);
  const std::string bytes = profile.encode();
  struct stat before {};
  const bool grows =
      stat(path.c_str(), &before) != 0 || bytes.size() > static_cast<size_t>(before.st_size) * 9 / 8;
  replace_privately(path, bytes, syncs);
  if (grows) make_room();
}

void ProfileStore::touch(const std::string& name) const {
  utimensat(AT_FDCWD, path_of(name).c_str(), nullptr, AT_SYMLINK_NOFOLLOW);
}

bool ProfileStore::forget(const std::string& name) const {
  if (unlink(path_of(name).c_str()) == 0) return true;
  if (errno != ENOENT) throw_errno("cannot remove " + path_of(name));
  return false;
}

std::vector<ProfileStore::Listed> ProfileStore::list() const {
  constexpr time_t kAbandonedAfter = 3600;
  std::vector<Listed> profiles;
  std::error_code unlisted;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, unlisted)) {
    const std::string name = entry.path().filename();
    struct stat status {};
    if (lstat(entry.path().c_str(), &status) != 0) continue;
    if (name.ends_with(kProfileSuffix)) {
      profiles.push_back({entry.path().stem(), static_cast<uint64_t>(status.st_size), status.st_mtime});
    } else if (name.find(".profile.new.") != std::string::npos &&
               time(nullptr) - status.st_mtime > kAbandonedAfter) {
      unlink(entry.path().c_str());
    }
  }
  std::ranges::sort(profiles, {}, &Listed::name);
  return profiles;
}

void ProfileStore::make_room() const {
  std::vector<Listed> profiles = list();
  std::ranges::stable_sort(profiles, std::greater(), &Listed::saved_at);
  uint64_t bytes = 0;
  for (size_t i = 0; i < profiles.size(); ++i) {
    bytes += profiles[i].bytes;
    if (i >= kMostProfiles || bytes > kMostBytes) unlink(path_of(profiles[i].name).c_str());
  }
}

std::string checked_profile_name(const std::string& name) {
  if (name.empty() || name.size() > kLongestName || name[0] == '.' || !std::ranges::all_of(name, fits_a_name))
    throw UsageError(fmt::format(
        "\"{}\" is not the name of a profile: use up to {} letters, digits and ._+-@, and no dot first", name,
        kLongestName));
  return name;
}

std::string profile_name_of_unit(const std::string& unit) {
  std::string name = unit.substr(unit.rfind('/') + 1, kLongestName - 16);
  std::ranges::replace_if(name, std::not_fn(fits_a_name), '_');
  return name.empty() || name[0] == '.' ? '_' + name : name;
}

std::string profile_name_of_container(std::string image) {
  std::ranges::replace(image, '/', '_');
  return profile_name_of_unit("image-" + image);
}

std::string profile_name_of_command(const std::vector<std::string>& command, const std::string& folder) {
  uint64_t hash = 0;
  const auto add = [&](const std::string& word, bool keeps_numbers) {
    for (const char letter : word) {
      if (keeps_numbers || std::isdigit(static_cast<unsigned char>(letter)) == 0)
        hash = mix(hash + static_cast<unsigned char>(letter));
    }
    hash = mix(hash + 256);
  };
  add(folder, /*keeps_numbers=*/true);
  // A look at each of many files would make the program's start wait.
  size_t looks = 4;
  for (const std::string& word : command) {
    const bool may_matter = word.find_first_of("0123456789") != std::string::npos && looks > 0;
    looks -= may_matter ? 1 : 0;
    add(word, &word == &command.front() ||
                  (may_matter && access((std::filesystem::path(folder) / word).c_str(), F_OK) == 0));
  }
  return fmt::format("{}-{:010x}", profile_name_of_unit(command.front()), hash >> 24);
}

}  // namespace pagecast
