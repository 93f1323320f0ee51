#include "hinted_files.hpp"

#include <sched.h>
#include <sys/stat.h>

#include <algorithm>
#include <memory>

#include "process.hpp"
#include "reader.hpp"

namespace pagecast::client {
namespace {

Inode inode_of(const File& file) {
  struct stat status {};
  fstat(file.fd.get(), &status);
  return {status.st_dev, status.st_ino};
}

}  // namespace

HintedFiles::HintedFiles() {
  if (pagecast_shim_bridge_1 == nullptr) return;
  shim_ = pagecast_shim_bridge_1([](Inode inode, std::span<const iovec> buffers, off_t offset) {
    return Process::get().hinted_files.read(inode, buffers, offset);
  });
}

void HintedFiles::insert(File& file) {
  const Inode inode = inode_of(file);
  const std::scoped_lock lock(mutex_);
  if (file.hinted || !file.cacheable) return;
  files_.emplace(inode, &file);
  file.hinted = true;
  shim_->count_hinted_file(inode.device, inode.number, 1);
}

void HintedFiles::remove(File& file) {
  if (!file.hinted) return;
  const Inode inode = inode_of(file);
  {
    const std::scoped_lock lock(mutex_);
    const auto [first, last] = files_.equal_range(inode);
    const auto own = std::find_if(first, last, [&](const auto& entry) { return entry.second == &file; });
    if (own == last) return;
    files_.erase(own);
    shim_->count_hinted_file(inode.device, inode.number, -1);
  }
  while (file.shim_reads != 0) sched_yield();
}

std::optional<ssize_t> HintedFiles::read(Inode inode, std::span<const iovec> buffers, off_t offset) {
  const auto finish = [](File* file) { --file->shim_reads; };
  std::unique_ptr<File, decltype(finish)> file;
  {
    // The caller may be a signal handler that has interrupted the holder.
    const std::unique_lock lock(mutex_, std::try_to_lock);
    if (!lock) return -EAGAIN;
    const auto found = files_.find(inode);
    if (found == files_.end()) return {};
    file.reset(found->second);
    ++file->shim_reads;
  }
  Read read{.file = file.get(), .buffers = buffers, .offset = static_cast<uint64_t>(offset)};
  return serve_any(read);
}

void HintedFiles::reset_in_child() {
  for (const auto& [inode, file] : files_) file->shim_reads = 0;
}

}  // namespace pagecast::client
