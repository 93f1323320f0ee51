#pragma once

#include "advisor/first_pass/walk.hpp"
#include "base/process_rights.hpp"

/// Looks at names for a program, with its rights, and follows no link unless it says so. Each of these may
/// wait for a device.
namespace pagecast::scout {

/// Returns the regular files and folders in a folder. It returns none if there are more than `most`, or if
/// listing them would move the folder's access time. With `device`, it enters no other file system.
std::vector<advisor::TreeEntry> list_folder(const ProcessRights& rights, const std::string& path, size_t most,
                                            std::optional<dev_t> device = {});

/// Looks a path up, links and all, and returns where it leads if that is in our own root too, or else the
/// path itself. Returns an empty string if it leads nowhere.
std::string real_path(const ProcessRights& rights, const std::string& path);
/// Whether a path, links and all, leads to a file or folder that is worth scouting.
bool is_on_storage(const ProcessRights& rights, const std::string& path);

/// Returns 0 unless it is a regular file.
uint64_t size_of(const ProcessRights& rights, const std::string& path);

/// Does a chore of the kind `examine` or `swear`.
advisor::Walk::Finding examine(const ProcessRights& rights, const advisor::Walk::Chore& chore);
/// Does one of the kind `hear`.
advisor::Appetite::Testimony hear(const ProcessRights& rights, const advisor::Walk::Chore& chore);

}  // namespace pagecast::scout
