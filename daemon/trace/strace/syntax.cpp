#include "trace/strace/syntax.hpp"

#include <algorithm>
#include <charconv>

#include "base/text.hpp"
#include "trace/text/values.hpp"

namespace pagecast::strace {
namespace {

constexpr size_t kNone = std::string_view::npos;

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// Drops the text up to and including `last`, and the blanks after that.
void drop_through(std::string_view& text, char last) {
  const size_t at = text.find(last);
  text = at == kNone ? "" : trim(text.substr(at + 1));
}

/// Takes "[pid 12]" or "12" off the text. With -Y, the thread's name follows the number, in angle brackets.
uint32_t take_task(std::string_view& text) {
  constexpr uint64_t kMaxId = 1 << 22;
  const bool bracketed = text.starts_with("[pid ");
  std::string_view rest = bracketed ? trim(text.substr(4)) : text;
  const auto id = leading_number(rest);
  const size_t end = rest.find_first_not_of("0123456789");
  if (!id || *id > kMaxId || end == 0 || end == kNone) return 0;
  rest.remove_prefix(end);
  if (rest[0] == '<') {
    drop_through(rest, '>');
  } else if (!bracketed && !is_blank(rest[0])) {
    return 0;
  }
  if (bracketed) drop_through(rest, ']');
  text = trim(rest);
  return static_cast<uint32_t>(*id);
}

/// Takes a time of day or a number of seconds off the text.
void take_time(std::string_view& text, Line& line) {
  const std::string_view word = text.substr(0, text.find_first_of(" \t"));
  if (word.empty() || !is_digit(word[0])) return;
  if (word.find(':') != kNone) {
    line.time = parse_date_time(word);
  } else if (const auto seconds = parse_decimal(word)) {
    line.time = nanos_of_seconds(*seconds);
    line.time_is_relative = *seconds < 1e8L;
  }
  if (line.time) text = trim(text.substr(word.size()));
}

/// Returns the index of the quote that ends the string which starts at `at`, or the size of the text.
size_t end_of_string(std::string_view text, size_t at) {
  for (++at; at < text.size() && text[at] != '"'; ++at) at += text[at] == '\\' ? 1 : 0;
  return std::min(at, text.size());
}

/// Returns the index of the '>' that matches the '<' at `at`, or the size of the text. Angle brackets in a
/// path are escaped, but -yy nests a device's numbers in them, and puts "->" between the ends of a socket.
size_t end_of_annotation(std::string_view text, size_t at) {
  const bool is_path = text.substr(at).starts_with("</");
  for (int depth = 0; at < text.size(); ++at) {
    if (text[at] == '"' && !is_path) at = std::min(end_of_string(text, at), text.size() - 1);
    if (text[at] == '<') ++depth;
    if (text[at] == '>' && (is_path || text[at - 1] != '-') && --depth == 0) break;
  }
  return at;
}

/// Returns the index of the last letter of the string or annotation that starts at `at`, or else `at`.
size_t skip_opaque(std::string_view text, size_t at) {
  if (text[at] == '"') return end_of_string(text, at);
  return text[at] == '<' ? end_of_annotation(text, at) : at;
}

std::string unescaped(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    char letter = text[0];
    size_t length = 1;
    if (letter == '\\' && text.size() > 1) {
      const bool hex = text[1] == 'x';
      const std::string_view digits = hex ? text.substr(2, 2) : text.substr(1, 3);
      unsigned code = 0;
      const auto [end, error] = std::from_chars(digits.begin(), digits.end(), code, hex ? 16 : 8);
      const size_t named = std::string_view("fnrtv").find(text[1]);
      letter =
          error == std::errc() ? static_cast<char>(code) : (named == kNone ? text[1] : "\f\n\r\t\v"[named]);
      length = error == std::errc() ? end - text.begin() : 2;
    }
    plain += letter;
    text.remove_prefix(length);
  }
  return plain;
}

}  // namespace

Line parse_line(std::string_view text) {
  Line line;
  text = trim(text);
  line.task = take_task(text);
  take_time(text, line);
  if (text.starts_with("(+")) drop_through(text, ')');
  while (text.starts_with('[')) drop_through(text, ']');
  line.body = text;
  return line;
}

std::string_view call_name(std::string_view body) {
  const size_t end = body.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789_");
  return end != kNone && body[end] == '(' ? body.substr(0, end) : "";
}

std::optional<std::string_view> resumed_part(std::string_view body) {
  constexpr std::string_view kMark = " resumed>";
  const size_t at = body.starts_with("<... ") ? body.find(kMark) : kNone;
  if (at == kNone) return {};
  return body.substr(at + kMark.size());
}

std::optional<std::string_view> unfinished_part(std::string_view body) {
  constexpr std::string_view kMark = "<unfinished ...>";
  if (!body.ends_with(kMark)) return {};
  return body.substr(0, body.size() - kMark.size());
}

std::optional<Call> parse_call(std::string_view text) {
  Call call{.name = call_name(text)};
  if (call.name.empty()) return {};
  size_t start = call.name.size() + 1;
  size_t at = start;
  for (int depth = 1; depth > 0; ++at) {
    if (at < text.size()) at = skip_opaque(text, at);
    if (at >= text.size()) return {};
    const char letter = text[at];
    if (letter == '(' || letter == '[' || letter == '{') ++depth;
    if (letter == ')' || letter == ']' || letter == '}') --depth;
    if (depth == 0 || (depth == 1 && letter == ',')) {
      call.arguments.push_back(trim(text.substr(start, at - start)));
      start = at + 1;
    }
  }
  std::string_view rest = trim(text.substr(at));
  if (!rest.starts_with("= ")) return {};
  rest = trim(rest.substr(1));
  size_t end = 0;
  while (end < rest.size() && !is_blank(rest[end])) end = skip_opaque(rest, end) + 1;
  call.result = rest.substr(0, end);
  return call;
}

std::optional<uint64_t> leading_number(std::string_view text) {
  if (text.starts_with('[')) text.remove_prefix(1);
  const bool hex = text.starts_with("0x");
  uint64_t number = 0;
  if (std::from_chars(text.begin() + (hex ? 2 : 0), text.end(), number, hex ? 16 : 10).ec != std::errc())
    return {};
  return number;
}

bool is_constant(std::string_view argument, Constant constant) {
  return argument == constant.name || leading_number(argument) == constant.number;
}

bool has_flag(std::string_view text, Constant flag) {
  constexpr std::string_view kKey = "flags=";
  if (const size_t at = text.find(kKey); at != kNone) text.remove_prefix(at + kKey.size());
  return text.find(flag.name) != kNone || (leading_number(text).value_or(0) & flag.number) != 0;
}

bool Descriptor::is_storage() const {
  const auto starts_with = [this](const char* prefix) { return path.starts_with(prefix); };
  if (starts_with("/dev/")) {
    return std::ranges::any_of(
        std::initializer_list<const char*>{"/dev/shm/", "/dev/sd", "/dev/vd", "/dev/xvd", "/dev/nvme",
                                           "/dev/mmcblk", "/dev/dm-", "/dev/mapper/", "/dev/md", "/dev/loop",
                                           "/dev/nbd", "/dev/rbd", "/dev/zd", "/dev/pmem"},
        starts_with);
  }
  return starts_with("/") && !starts_with("/proc/") && !starts_with("/sys/") && !starts_with("/memfd:");
}

std::optional<Descriptor> parse_descriptor(std::string_view text) {
  const auto number = leading_number(text);
  if (!number) return {};
  const size_t open = text.find('<');
  if (open == kNone) return Descriptor{*number};
  std::string_view path = text.substr(open + 1);
  path = path.substr(0, path.find_first_of("<>"));
  // Newer versions of strace put this after the brackets.
  if (constexpr std::string_view kDeleted = " (deleted)"; path.ends_with(kDeleted))
    path.remove_suffix(kDeleted.size());
  return Descriptor{*number, unescaped(path)};
}

}  // namespace pagecast::strace
