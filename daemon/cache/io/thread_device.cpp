#include <sys/eventfd.h>

#include <boost/asio/post.hpp>
#include <boost/asio/thread_pool.hpp>
#include <mutex>

#include "cache/io/device.hpp"
#include "common/error.hpp"
#include "common/unique_fd.hpp"

namespace pagecast {
namespace {

class ThreadDevice final : public Device {
 public:
  void submit(const Read& read) override {
    boost::asio::post(workers_, [this, read] {
      const ssize_t size = preadv(read.fd, read.buffers.data(), static_cast<int>(read.buffers.size()),
                                  static_cast<off_t>(read.offset));
      const Completion completion{read.tag, size < 0 ? -errno : static_cast<int>(size)};
      const std::scoped_lock lock(mutex_);
      if (done_.empty()) eventfd_write(event_.get(), 1);
      done_.push_back(completion);
    });
  }

  void flush() override {}

  void reap(std::vector<Completion>& completions) override {
    const std::scoped_lock lock(mutex_);
    if (done_.empty()) return;
    eventfd_t ignored = 0;
    eventfd_read(event_.get(), &ignored);
    completions.insert(completions.end(), done_.begin(), done_.end());
    done_.clear();
  }

  int descriptor() const override { return event_.get(); }
  int register_buffer(uint32_t /*slot*/, std::span<std::byte> /*memory*/) override { return EOPNOTSUPP; }
  std::string name() const override { return "threads"; }

 private:
  static constexpr size_t kThreads = 16;

  UniqueFd event_{checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd")};
  std::mutex mutex_;
  std::vector<Completion> done_;
  boost::asio::thread_pool workers_{kThreads};  // last, so that it is joined first
};

}  // namespace

std::unique_ptr<Device> make_thread_device() { return std::make_unique<ThreadDevice>(); }

}  // namespace pagecast
