#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/clock.hpp"

/// Takes strace's lines apart. Each view in a result points into the text that it was made from.
namespace pagecast::strace {

/// A line, without what the options -f, -t, -r, -n and -i put in front of it.
struct Line {
  uint32_t task = 0;  ///< the id of the thread, or 0 if the line gives none
  std::optional<Nanos> time;
  bool time_is_relative = false;  ///< it is the time since the line before
  std::string_view body;
};

Line parse_line(std::string_view text);

/// Returns the name of the system call that `body` starts, or an empty view if it starts none.
std::string_view call_name(std::string_view body);

/// Returns the rest of the call, if `body` starts with a mark such as "<... read resumed>".
std::optional<std::string_view> resumed_part(std::string_view body);

/// Returns the start of the call, if `body` ends with the mark "<unfinished ...>".
std::optional<std::string_view> unfinished_part(std::string_view body);

struct Call {
  std::string_view name;
  std::vector<std::string_view> arguments;
  std::string_view result;  ///< with a descriptor's path, but no remark or duration

  /// Returns an empty view for an argument that the call does not have.
  std::string_view argument(size_t index) const { return index < arguments.size() ? arguments[index] : ""; }
};

/// Parses "name(arguments) = result". Returns nothing if the text ends before the result.
std::optional<Call> parse_call(std::string_view text);

/// Returns the number that the text starts with, which may be in the brackets that stand for a pointer, as in
/// "[4096]". Returns nothing for a negative number, "NULL" and the like.
std::optional<uint64_t> leading_number(std::string_view text);

/// A constant that strace shows by name, with -X raw by number, and with -X verbose by both.
struct Constant {
  std::string_view name;
  uint64_t number;  ///< on x86-64 and arm64
};

bool is_constant(std::string_view argument, Constant constant);
/// `text` is an argument, or has "flags=" before the flags.
bool has_flag(std::string_view text, Constant flag);

/// A descriptor as -y shows it, such as "3</data/a>".
struct Descriptor {
  uint64_t number = 0;
  std::string path;  ///< or such as "pipe:[7]"; empty if strace shows none

  /// Returns whether it is a file or a block device, and not a pipe, a socket, a terminal or part of /proc.
  bool is_storage() const;
};

/// Returns nothing if the text does not start with a number.
std::optional<Descriptor> parse_descriptor(std::string_view text);

}  // namespace pagecast::strace
