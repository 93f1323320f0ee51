#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>

namespace pagecast {

/// A failure whose message is written for the user and names the cause. A command that lets it through exits
/// with status 1.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A failure of the command line or the configuration. A command that lets it through exits with status 2.
class UsageError : public Error {
 public:
  using Error::Error;
};

/// Throws "`what`: <description of code>" as a std::system_error.
[[noreturn]] inline void throw_errno(const std::string& what, int code = errno) {
  throw std::system_error(code, std::generic_category(), what);
}

/// Returns the result of a system call. If that is negative, throws std::system_error for errno, with `what`
/// in front of the message.
template <typename Result>
Result checked(Result result, const char* what) {
  if (result < 0) {
    const int code = errno;
    throw_errno(what, code);
  }
  return result;
}

/// Returns the text for an error number, as strerror does, but is safe on any thread.
inline std::string describe_errno(int code = errno) { return std::generic_category().message(code); }

}  // namespace pagecast
