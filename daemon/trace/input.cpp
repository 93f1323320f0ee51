#include "trace/input.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstring>

#include "base/files.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "trace/decompress.hpp"

namespace pagecast {
namespace {

class FileSource final : public ByteSource {
 public:
  FileSource(UniqueFd fd, std::string name) : fd_(std::move(fd)), name_(std::move(name)) {
    struct stat status {};
    if (fstat(fd_.get(), &status) == 0 && S_ISREG(status.st_mode)) size_ = status.st_size;
  }

  size_t read(char* buffer, size_t size) override {
    const ssize_t got = TEMP_FAILURE_RETRY(::read(fd_.get(), buffer, size));
    if (got < 0) throw_errno("cannot read " + name_);
    done_ += got;
    return got;
  }

  double progress() const override { return ratio(done_, size_); }

 private:
  UniqueFd fd_;
  std::string name_;
  uint64_t size_ = 0;
  uint64_t done_ = 0;
};

}  // namespace

void Input::fill(size_t size) {
  constexpr size_t kChunk = 192 * kKiB;
  if (exhausted_) return;
  if (begin_ > 0) std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  buffer_.resize(std::max(buffer_.size(), size + kChunk));
  while (end_ < size && !exhausted_) {
    const size_t got = source_->read(buffer_.data() + end_, buffer_.size() - end_);
    end_ += got;
    exhausted_ = got == 0;
  }
}

Input open_input(const std::string& path) {
  const std::string name = path == "-" ? "standard input" : path;
  return open_input(path == "-" ? UniqueFd(checked(dup(STDIN_FILENO), "cannot read standard input"))
                                : open_file(path, O_RDONLY),
                    name);
}

Input open_input(UniqueFd fd, const std::string& name) {
  return decompress(Input(name, std::make_unique<FileSource>(std::move(fd), name)));
}

}  // namespace pagecast
