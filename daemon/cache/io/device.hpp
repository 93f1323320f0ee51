#pragma once

#include <sys/uio.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace pagecast {

/// Reads from files asynchronously. It must be used from one thread.
class Device {
 public:
  /// Reads that may be under way at once.
  static constexpr uint32_t kQueueSize = 512;
  static constexpr uint32_t kBufferSlots = 16384;
  static constexpr int kUnregistered = -1;

  /// One read. Its descriptor, its buffers and the array that lists them must stay valid until it has been
  /// reaped.
  struct Read {
    int fd = -1;
    uint64_t offset = 0;
    std::span<const iovec> buffers;
    int slot = kUnregistered;  ///< if set, there is one buffer, which lies in that registered slot
    uint32_t tag = 0;
  };

  struct Completion {
    uint32_t tag = 0;
    int result = 0;  ///< bytes, or a negated errno
  };

  virtual ~Device() = default;

  /// Queues a read, which need not start before the next `flush`. At most kQueueSize may be submitted and not
  /// yet reaped.
  virtual void submit(const Read& read) = 0;
  /// Starts the queued reads.
  virtual void flush() = 0;
  /// Appends the reads that have completed, in any order. It does not wait.
  virtual void reap(std::vector<Completion>& completions) = 0;
  /// Returns a descriptor that becomes readable when there is something to reap.
  virtual int descriptor() const = 0;

  /// Registers memory in a slot below kBufferSlots, which locks it and makes reads into it cheaper. Empty
  /// memory clears the slot. Returns 0 or an errno, which is EOPNOTSUPP if this kind of device has no slots.
  virtual int register_buffer(uint32_t slot, std::span<std::byte> memory) = 0;

  /// Returns the name that `status` shows.
  virtual std::string name() const = 0;
};

/// Makes a device that uses io_uring. Throws std::system_error where the kernel refuses that.
std::unique_ptr<Device> make_uring_device();

/// Makes a device that does blocking reads on a pool of threads.
std::unique_ptr<Device> make_thread_device();

}  // namespace pagecast
