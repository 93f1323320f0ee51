#include <liburing.h>

#include "cache/io/device.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

class UringDevice final : public Device {
 public:
  UringDevice() {
    // Completions then wait for the next system call and do not interrupt the loop. Needs Linux 5.19.
    int result =
        io_uring_queue_init(kQueueSize, &ring_, IORING_SETUP_COOP_TASKRUN | IORING_SETUP_TASKRUN_FLAG);
    if (result == -EINVAL) result = io_uring_queue_init(kQueueSize, &ring_, 0);
    if (result < 0) throw_errno("io_uring_setup", -result);
    // A filter of system calls may allow the ring and refuse its use.
    io_uring_prep_nop(io_uring_get_sqe(&ring_));
    if (result = io_uring_submit_and_wait(&ring_, 1); result < 0) {
      io_uring_queue_exit(&ring_);
      throw_errno("io_uring_enter", -result);
    }
    io_uring_cq_advance(&ring_, 1);
    table_error_ = -io_uring_register_buffers_sparse(&ring_, kBufferSlots);
  }
  UringDevice(const UringDevice&) = delete;
  UringDevice& operator=(const UringDevice&) = delete;
  ~UringDevice() override { io_uring_queue_exit(&ring_); }

  void submit(const Read& read) override {
    io_uring_sqe* entry = io_uring_get_sqe(&ring_);
    if (entry == nullptr) throw Error("more reads were started than the device's queue holds");
    const iovec& first = read.buffers.front();
    if (read.slot != kUnregistered) {
      io_uring_prep_read_fixed(entry, read.fd, first.iov_base, static_cast<unsigned>(first.iov_len),
                               read.offset, read.slot);
    } else {
      io_uring_prep_readv(entry, read.fd, read.buffers.data(), static_cast<unsigned>(read.buffers.size()),
                          read.offset);
    }
    io_uring_sqe_set_data64(entry, read.tag);
  }

  void flush() override {
    if (io_uring_sq_ready(&ring_) == 0) return;
    // After these errors the entries stay queued for the next flush.
    const int result = io_uring_submit(&ring_);
    if (result < 0 && result != -EAGAIN && result != -EBUSY && result != -EINTR)
      throw_errno("io_uring_enter", -result);
  }

  void reap(std::vector<Completion>& completions) override {
    io_uring_cqe* entry = nullptr;
    while (io_uring_peek_cqe(&ring_, &entry) == 0) {
      completions.push_back({static_cast<uint32_t>(entry->user_data), entry->res});
      io_uring_cqe_seen(&ring_, entry);
    }
  }

  int descriptor() const override { return ring_.ring_fd; }

  int register_buffer(uint32_t slot, std::span<std::byte> memory) override {
    if (table_error_ != 0) return table_error_;
    const iovec buffer{memory.data(), memory.size()};
    const int result = io_uring_register_buffers_update_tag(&ring_, slot, &buffer, nullptr, 1);
    return result < 0 ? -result : 0;
  }

  std::string name() const override { return "io_uring"; }

 private:
  io_uring ring_{};
  int table_error_ = 0;
};

}  // namespace

std::unique_ptr<Device> make_uring_device() { return std::make_unique<UringDevice>(); }

}  // namespace pagecast
