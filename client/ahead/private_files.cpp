#include "private_files.hpp"

#include <linux/close_range.h>
#include <unistd.h>

namespace pagecast::client {

PrivateFiles::PrivateFiles() : opener_(getpid()) {
  plain_call()(SYS_close_range, 0, ~0U, CLOSE_RANGE_UNSHARE);
}

std::shared_ptr<const QuietFile> PrivateFiles::open(const std::string& path) {
  if (path == path_) return file_;
  close();
  if (QuietFile file = opener_.open(path)) file_ = std::make_shared<const QuietFile>(std::move(file));
  path_ = path;
  return file_;
}

void PrivateFiles::close() {
  file_.reset();
  path_.clear();
}

}  // namespace pagecast::client
