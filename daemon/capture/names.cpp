#include "capture/names.hpp"

#include <fmt/core.h>
#include <sys/sysmacros.h>

#include <cstring>
#include <filesystem>

#include "base/files.hpp"
#include "base/text.hpp"
#include "common/hash.hpp"

namespace pagecast {
namespace {

std::string major_and_minor(uint32_t device) { return fmt::format("{}:{}", device >> 20, device & 0xfffff); }

FileKey key_of(uint32_t device, uint64_t inode) { return {makedev(device >> 20, device & 0xfffff), inode}; }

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
  const auto [known, is_new] = by_identity_.try_emplace(identity, 0);
  // To the program, a file that overlayfs has copied up is still the same file.
  const uint32_t original = is_new && file.copied_up != 0 ? latest_volume_at(path) : kNoVolume;
  if (original != kNoVolume)
    known->second = original;
  else if (is_new || (known->second >= kept_ && next_volume_ - known->second >= PAGECAST_NAME_WINDOW))
    known->second = add_volume(path);
  const uint32_t volume = known->second;

  const size_t slot = file.file % kRemembered;
  if (slot >= by_number_.size()) by_number_.resize(slot + 1, {0, kNoVolume});
  by_number_[slot] = {file.file, volume};
  remember({std::move(path),
            identity,
            file.bytes,
            volume,
            file.target,
            file.leased != 0,
            file.written != 0,
            {key_of(file.shown_device, file.shown_inode), key_of(file.device, file.inode), file.generation}});
}

/// Returns kNoVolume if none of the latest volumes is a file with that path.
uint32_t Names::latest_volume_at(const std::string& path) const {
  for (uint32_t age = 1; age <= std::min<uint32_t>(next_volume_, PAGECAST_NAME_WINDOW); ++age) {
    if (const NamedFile* file = find(next_volume_ - age); file != nullptr && file->path == path)
      return file->volume;
  }
  return kNoVolume;
}

void Names::remember(NamedFile file) {
  const size_t slot = file.volume % kRemembered;
  if (slot >= files_.size()) files_.resize(slot + 1);
  const NamedFile& old = files_[slot];
  if ((old.volume != file.volume || old.identity != file.identity) && old.volume >= kept_) {
    if (const auto known = by_identity_.find(old.identity);
        known != by_identity_.end() && known->second == old.volume)
      by_identity_.erase(known);
  }
  files_[slot] = std::move(file);
}

void Names::add(const pagecast_process_name& process) {
  constexpr size_t kMostProcesses = 32768;
  if (processes_.size() < kMostProcesses || processes_.contains(process.process))
    processes_[process.process] = {process.name, strnlen(process.name, sizeof process.name)};
}

uint32_t Names::add_disk(uint32_t device) {
  const auto [known, is_new] = disks_.try_emplace(device, 0);
  if (is_new) {
    std::error_code unknown;
    const std::string name =
        std::filesystem::read_symlink("/sys/dev/block/" + major_and_minor(device), unknown).filename();
    known->second = add_volume(unknown ? major_and_minor(device) : "/dev/" + name);
  }
  return known->second;
}

std::string Names::process(uint32_t pid) const {
  const auto found = processes_.find(pid);
  return found == processes_.end() ? "?" : found->second;
}

uint32_t Names::add_volume(const std::string& name) {
  // A page's id has no room for more.
  constexpr uint32_t kVolumes = 1U << (64 - kPageIndexBits);
  if (next_volume_ == kVolumes && kept_ < kVolumes) next_volume_ = kept_;
  if (next_volume_ < kept_) volumes_.push_back(name);
  return next_volume_++;
}

}  // namespace pagecast
