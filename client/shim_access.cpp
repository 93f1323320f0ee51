#include "shim_access.hpp"

#include <new>

#include "process.hpp"
#include "reader.hpp"

namespace pagecast::client {
namespace {

Link& link() { return Process::get().link; }

/// For want of memory, the kernel serves.
template <typename Result, typename Body>
Result or_else(Result fallback, Body body) try {
  return body();
} catch (const std::bad_alloc&) {
  return fallback;
}

void lend(File* file, int fd) {
  or_else(false, [&] {
    Process::get().sequence.on_close(*file);
    link().rebind(*file, fd);
    return true;
  });
}

ssize_t read(File* file, const iovec* buffers, int count, off_t offset) {
  Read described{.file = file,
                 .buffers = {buffers, static_cast<size_t>(count)},
                 .offset = static_cast<uint64_t>(offset)};
  return serve_any(described);
}

constexpr ShimAccess kAccess = {
    .make_file = [] { return new (std::nothrow) File(); },
    .lend = lend,
    .read = read,
    .wants_writes = [] { return or_else(false, [] { return link().wants_writes(); }); },
    .announce_write =
        [](int fd, uint64_t offset, uint64_t length) {
          return or_else(true, [=] { return link().announce_write(fd, offset, length); });
        },
    .is_cached = [](File* file) { return or_else(false, [=] { return link().route(*file).cached(); }); },
    .socket = Connection::latest_socket,
    .hang_up = [] { link().hang_up(); },
};

}  // namespace
}  // namespace pagecast::client

const pagecast::client::ShimAccess* pagecast_shim_access(pagecast::client::ReadObserver observer) {
  pagecast::client::Process::get().observer = observer;
  pagecast::client::Connection::keep_sockets_high();
  return &pagecast::client::kAccess;
}
