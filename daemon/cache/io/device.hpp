#pragma once

#include <sys/uio.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace pagecast {

/// Reads from files, asynchronously. Used from one thread.
class Device {
 public:
  /// Reads that may be under way at once.
  static constexpr uint32_t kQueueSize = 512;
  static constexpr uint32_t kBufferSlots = 16384;
  static constexpr int kUnregistered = -1;

  /// The descriptor and the buffers must stay valid until the read completes.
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

  /// A read may not start before the next flush.
  virtual void submit(const Read& read) = 0;
  virtual void flush() = 0;
  /// Appends what has completed, without waiting.
  virtual void reap(std::vector<Completion>& completions) = 0;
  /// Becomes readable when there is something to reap.
  virtual int descriptor() const = 0;

  /// Pins memory for faster reads. Returns an errno, or 0. Empty memory clears the slot.
  virtual int register_buffer(uint32_t slot, std::span<std::byte> memory) = 0;

  virtual std::string name() const = 0;
};

/// Throws std::system_error where io_uring is refused.
std::unique_ptr<Device> make_uring_device();

/// Blocking reads on a pool of threads.
std::unique_ptr<Device> make_thread_device();

}  // namespace pagecast
