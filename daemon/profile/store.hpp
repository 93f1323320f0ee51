#pragma once

#include <unistd.h>

#include <ctime>
#include <optional>

#include "profile/profile.hpp"

namespace pagecast {

/// The folder of one user's profiles. Any number of processes may use it at once.
class ProfileStore {
 public:
  struct Listed {
    std::string name;
    uint64_t bytes = 0;
    time_t saved_at = 0;
  };

  /// Past either of these, the profiles that were used longest ago are removed.
  static constexpr uint64_t kMostBytes = 64 << 20;
  static constexpr size_t kMostProfiles = 1000;

  /// Returns the store that the environment names, or nothing if profiles are turned off.
  static std::optional<ProfileStore> from_environment();

  explicit ProfileStore(std::string folder) : folder_(std::move(folder)) {}

  const std::string& folder() const { return folder_; }
  /// Returns nothing if there is none. Throws a std::runtime_error that names the file if it is damaged, or
  /// if another user could have written it.
  std::optional<Profile> load(const std::string& name) const;
  /// Replaces it atomically. With `syncs`, it also survives a power cut. Throws std::system_error.
  void save(const std::string& name, const Profile& profile, bool syncs) const;
  /// Marks it as used.
  void touch(const std::string& name) const;
  /// Returns whether there was one. Throws std::system_error.
  bool forget(const std::string& name) const;
  /// Returns them by name.
  std::vector<Listed> list() const;

 private:
  std::string path_of(const std::string& name) const;
  void make_room() const;

  std::string folder_;
};

/// Returns `name`, and throws UsageError unless it can name a profile.
std::string checked_profile_name(const std::string& name);

/// Returns the name of a unit's or a cgroup's profile.
std::string profile_name_of_unit(const std::string& unit);

/// Returns the name of the profile that the containers of one image share.
std::string profile_name_of_container(std::string image);

/// Returns the name of a command's profile: its program's, and a hash of its folder and its arguments.
/// Numbers do not count, but in the names of files, so a date or a seed does not make it another command.
std::string profile_name_of_command(const std::vector<std::string>& command, const std::string& folder);

}  // namespace pagecast
