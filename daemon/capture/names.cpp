#include "capture/names.hpp"

#include <fmt/core.h>

#include <cstring>
#include <filesystem>
#include <utility>

#include "base/files.hpp"
#include "base/text.hpp"
#include "capture/devices.hpp"
#include "common/hash.hpp"

namespace pagecast {
namespace {

FileKey key_of(uint32_t device, uint64_t inode) { return {user_device_number(device), inode}; }

/// mountinfo writes a space as \040.
std::string unescaped(std::string text) {
  for (size_t at = 0; (at = text.find('\\', at)) != std::string::npos && at + 3 < text.size(); ++at) {
    text.replace(at, 4, 1, static_cast<char>(std::stoi(text.substr(at + 1, 3), nullptr, 8)));
  }
  return text;
}

/// For a file that the probes found no open descriptor of, such as a program that is starting.
std::string as_mounted(uint32_t device, const std::string& path) {
  for (const std::string& line : split(read_text("/proc/self/mountinfo").value_or(""), '\n')) {
    const std::vector<std::string> fields = split(line, ' ');
    if (fields.size() < 5 || fields[2] != major_and_minor(device)) continue;
    const std::string root = fields[3] == "/" ? "" : unescaped(fields[3]);
    if (path.starts_with(root + '/'))
      return (fields[4] == "/" ? "" : unescaped(fields[4])) + path.substr(root.size());
  }
  return '[' + major_and_minor(device) + ']' + path;
}

}  // namespace

void Names::add(const pagecast_file_name& file) {
  std::string path;
  const std::string_view names(file.names, std::min<size_t>(file.size, sizeof file.names));
  for (const std::string& name : split(names, '\0')) {
    if (!name.empty()) path.insert(0, '/' + name);
  }
  if (path.empty()) path = fmt::format("/(inode {})", file.inode);
  if (file.truncated != 0) {
    path.insert(0, "...");
  } else if (file.unmounted != 0) {
    path = as_mounted(file.device, path);
  }
  // The kernel may forget a file and number it again. Paths tell btrfs subvolumes apart, whose inode numbers
  // repeat.
  const uint64_t identity = mix(mix(mix(uint64_t{file.device} << 32 | file.generation) + file.inode) +
                                std::hash<std::string>()(path));
  if (catalog_.is_stale()) forget_catalog();
  const size_t slot = file.file % kRemembered;
  if (slot >= by_number_.size()) by_number_.resize(slot + 1, {0, kNoVolume});
  const uint32_t volume = volume_for(file, identity, path);
  const auto [old_number, old_volume] = std::exchange(by_number_[slot], {file.file, volume});
  if (const auto old = files_.find(old_volume); old != files_.end() && old->second.number == old_number)
    forget(old_volume);
  forget(volume);
  by_identity_[identity] = volume;
  files_[volume] = {
      file.file,
      {std::move(path),
       identity,
       file.bytes,
       volume,
       file.target,
       file.leased != 0,
       file.written != 0,
       {key_of(file.shown_device, file.shown_inode), key_of(file.device, file.inode), file.generation}}};
}

uint32_t Names::volume_for(const pagecast_file_name& file, uint64_t identity, const std::string& path) {
  if (const auto known = by_identity_.find(identity); known != by_identity_.end()) return known->second;
  // To the program, a file that overlayfs has copied up is still the same file.
  if (const uint32_t original = file.copied_up != 0 ? latest_volume_at(path) : kNoVolume;
      original != kNoVolume)
    return original;
  // What is known only by its path is opened without a look at its leases.
  const bool is_catalogued = next_volume_ >= kept_ && file.truncated == 0 && file.leased == 0;
  const std::optional<uint32_t> number = is_catalogued ? catalog_.number_of(identity, path) : std::nullopt;
  return number ? kFirstCatalogued + *number : add_volume(path);
}

/// Returns kNoVolume if no file that was named lately has that path.
uint32_t Names::latest_volume_at(const std::string& path) const {
  const Entry* latest = nullptr;
  for (const auto& [volume, entry] : files_) {
    if (entry.file.path == path && (latest == nullptr || entry.number > latest->number)) latest = &entry;
  }
  return latest == nullptr ? kNoVolume : latest->file.volume;
}

void Names::forget(uint32_t volume) {
  const auto old = files_.extract(volume);
  if (old && volume >= kept_) by_identity_.erase(old.mapped().file.identity);
}

void Names::forget_catalog() {
  catalog_.clear();
  for (auto& [number, volume] : by_number_) {
    if (volume != kNoVolume && volume >= kFirstCatalogued) forget(std::exchange(volume, kNoVolume));
  }
}

std::string Names::path(uint32_t volume) const {
  if (const NamedFile* file = find(volume)) return file->path;
  return volume - kFirstCatalogued < catalog_.size() ? catalog_.path(volume - kFirstCatalogued) : "";
}

void Names::add(const pagecast_process_name& process) {
  constexpr size_t kMostProcesses = 32768;
  if (processes_.size() < kMostProcesses || processes_.contains(process.process))
    processes_[process.process] = {process.name, strnlen(process.name, sizeof process.name)};
}

uint32_t Names::add_disk(uint32_t device) {
  const auto [known, is_new] = disks_.try_emplace(device, 0);
  if (is_new) known->second = add_volume(disk_name(device));
  return known->second;
}

std::string Names::process(uint32_t pid) const {
  const auto found = processes_.find(pid);
  return found == processes_.end() ? "?" : found->second;
}

uint32_t Names::add_volume(const std::string& name) {
  const uint32_t end = kept_ < kFirstCatalogued ? kFirstCatalogued : kVolumes;
  // Numbers go round, past those of files that are still in use.
  while (kept_ < end && (next_volume_ == end || files_.contains(next_volume_)))
    next_volume_ = next_volume_ == end ? kept_ : next_volume_ + 1;
  if (next_volume_ < kept_) volumes_.push_back(name);
  return next_volume_++;
}

}  // namespace pagecast
