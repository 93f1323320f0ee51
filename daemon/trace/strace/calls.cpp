#include "trace/strace/calls.hpp"

#include <algorithm>
#include <array>

#include "common/error.hpp"
#include "trace/text/row.hpp"

namespace pagecast::strace {
namespace {

constexpr Constant kAppend{"O_APPEND", 0x400};

bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

}  // namespace

struct Calls::Handler {
  std::string_view names;
  void (Calls::*apply)(const Done&);
};

const Calls::Handler* Calls::find_handler(std::string_view name) {
  static constexpr std::array<Handler, 10> kHandlers = {{
      {" read readv pread pread64 preadv preadv2 write writev pwrite pwrite64 pwritev pwritev2 ",
       &Calls::on_transfer},
      {" sendfile sendfile64 copy_file_range splice ", &Calls::on_copy},
      {" open openat openat2 creat open_by_handle_at ", &Calls::on_open},
      {" lseek _llseek ", &Calls::on_seek},
      {" dup dup2 dup3 ", &Calls::on_duplicate},
      {" fcntl fcntl64 ", &Calls::on_fcntl},
      {" close ", &Calls::on_close},
      {" ftruncate ftruncate64 ", &Calls::on_truncate},
      {" fstat fstat64 newfstatat fstatat64 statx ", &Calls::on_stat},
      {" io_submit io_uring_enter ", &Calls::on_asynchronous},
  }};
  const auto* handler =
      std::ranges::find_if(kHandlers, [&](const Handler& each) { return is_among(name, each.names); });
  return handler == kHandlers.end() ? nullptr : handler;
}

bool Calls::matters(std::string_view name) { return find_handler(name) != nullptr; }

void Calls::apply(uint32_t task, const Call& call, std::vector<Request>& batch) {
  const Handler* handler = find_handler(call.name);
  if (handler == nullptr || call.result.starts_with('-') || call.result.starts_with('?')) return;
  const auto result = leading_number(call.result);
  if (!result) throw BadRow("expected a number as the call's result, found " + in_quotes(call.result));
  paths_seen_ |= call.result.ends_with('>');
  (this->*handler->apply)({task, call, *result, batch});
}

void Calls::report() {
  context_.warn_left_out(log_, "reads and writes of descriptors that have no path", pathless_);
  if (!first_unknown_position_.empty()) {
    context_.warn(log_ +
                  ": does not show where reading or appending began in some files, so offsets may be too "
                  "low; the first is " +
                  visible(first_unknown_position_));
  }
}

std::optional<Descriptor> Calls::storage(const Call& call, size_t argument) {
  std::optional<Descriptor> descriptor = parse_descriptor(call.argument(argument));
  return descriptor && descriptor->is_storage() ? descriptor : std::nullopt;
}

void Calls::on_transfer(const Done& done) {
  const Call& call = done.call;
  const bool has_offset = call.name.starts_with('p');
  const auto offset = has_offset ? leading_number(call.argument(3)) : std::nullopt;
  // preadv2 and pwritev2 take -1 for the file's position.
  if (has_offset && !offset && call.argument(3) != "-1")
    throw BadRow("expected an offset, found " + in_quotes(call.argument(3)));
  transfer(done, 0, offset, contains(call.name, "write"));
}

void Calls::on_copy(const Done& done) {
  const Call& call = done.call;
  const bool is_sendfile = call.name.starts_with("sendfile");
  transfer(done, is_sendfile ? 1 : 0, leading_number(call.argument(is_sendfile ? 2 : 1)), /*write=*/false);
  transfer(done, is_sendfile ? 0 : 2, is_sendfile ? std::nullopt : leading_number(call.argument(3)),
           /*write=*/true);
}

void Calls::transfer(const Done& done, size_t argument, std::optional<uint64_t> offset, bool write) {
  // Linux moves at most 2 GiB in a call.
  if (done.result > 2 * kMaxRequestBytes)
    throw BadRow("a call cannot move " + in_quotes(done.call.result) + " bytes");
  const auto descriptor = parse_descriptor(done.call.argument(argument));
  if (!descriptor) throw BadRow("expected a descriptor, found " + in_quotes(done.call.argument(argument)));
  if (done.call.argument(argument).starts_with("0x"))
    throw Error(log_ + ": its calls are not decoded (run strace without -e raw)");
  paths_seen_ |= !descriptor->path.empty();
  if (!paths_seen_) throw Error(log_ + ": its descriptors have no paths (run strace with -y)");
  if (done.result == 0) return;
  pathless_ += descriptor->path.empty() ? 1 : 0;
  if (!descriptor->is_storage()) return;

  OpenFile& file = tasks_.find(done.task, *descriptor);
  Size& size = sizes_[descriptor->path];
  // On Linux even pwrite appends.
  const bool appends = write && (file.appends || (done.call.name == "pwritev2" &&
                                                  has_flag(done.call.argument(4), {"RWF_APPEND", 0x10})));
  const uint64_t start = appends ? size.bytes : offset.value_or(file.position);
  if (start > INT64_MAX) throw BadRow("the offset is past 2^63 bytes");
  if (!(appends ? size.exact : offset || file.position_known) && first_unknown_position_.empty())
    first_unknown_position_ = descriptor->path;
  const uint64_t end = start + done.result;
  if (!offset) file.position = end;
  size.bytes = std::max(size.bytes, end);
  const uint32_t volume = context_.intern_volume(descriptor->path);
  for (uint64_t at = start; at < end; at += kMaxRequestBytes)
    done.batch.push_back(
        {.offset = at, .length = std::min(end - at, kMaxRequestBytes), .volume = volume, .write = write});
}

void Calls::on_open(const Done& done) {
  const Call& call = done.call;
  const Descriptor descriptor = *parse_descriptor(call.result);
  const std::string_view flags = call.name == "creat" ? "" : call.argument(call.name == "open" ? 1 : 2);
  OpenFile& file = tasks_.open(done.task, descriptor);
  file.position_known = file.opened_in_log = true;
  file.appends = has_flag(flags, kAppend);
  if (call.name == "creat" || has_flag(flags, {"O_TRUNC", 0x200}) || has_flag(flags, {"O_EXCL", 0x80}))
    sizes_[descriptor.path] = {0, true};
}

void Calls::on_seek(const Done& done) {
  const Call& call = done.call;
  const auto descriptor = storage(call, 0);
  const auto position = call.name == "_llseek" ? leading_number(call.argument(2)) : done.result;
  if (!descriptor || !position) return;
  OpenFile& file = tasks_.find(done.task, *descriptor);
  file.position = *position;
  file.position_known = true;
  if (call.argument(1) == "0" && is_constant(call.arguments.back(), {"SEEK_END", 2}))
    sizes_[descriptor->path] = {*position, true};
}

void Calls::on_duplicate(const Done& done) {
  if (const auto from = parse_descriptor(done.call.argument(0)))
    tasks_.duplicate(done.task, *from, *parse_descriptor(done.call.result));
}

void Calls::on_fcntl(const Done& done) {
  const Call& call = done.call;
  if (is_constant(call.argument(1), {"F_DUPFD", 0}) ||
      is_constant(call.argument(1), {"F_DUPFD_CLOEXEC", 0x406}))
    return on_duplicate(done);
  const auto descriptor = storage(call, 0);
  if (descriptor && is_constant(call.argument(1), {"F_SETFL", 4}))
    tasks_.find(done.task, *descriptor).appends = has_flag(call.argument(2), kAppend);
}

void Calls::on_close(const Done& done) {
  if (const auto descriptor = parse_descriptor(done.call.argument(0))) tasks_.close(done.task, *descriptor);
}

void Calls::on_truncate(const Done& done) {
  const auto descriptor = storage(done.call, 0);
  const auto bytes = leading_number(done.call.argument(1));
  if (descriptor && bytes) sizes_[descriptor->path] = {*bytes, true};
}

void Calls::on_stat(const Done& done) {
  const Call& call = done.call;
  const auto descriptor = storage(call, 0);
  // With a name, the descriptor is only the folder in which to look for it.
  if (!descriptor || (call.arguments.size() > 2 && call.argument(1) != "\"\"")) return;
  for (const std::string_view argument : call.arguments) {
    constexpr std::string_view kKey = "_size=";
    const size_t at = argument.starts_with('{') ? argument.find(kKey) : std::string_view::npos;
    if (at == std::string_view::npos) continue;
    if (const auto bytes = leading_number(argument.substr(at + kKey.size())))
      sizes_[descriptor->path] = {*bytes, true};
  }
}

void Calls::on_asynchronous(const Done& done) {
  context_.warn(log_ + ": requests made through " + std::string(done.call.name) + " are left out");
}

}  // namespace pagecast::strace
