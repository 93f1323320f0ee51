#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>

namespace pagecast {

/// A failure whose message names the cause for the user. Exit status 1.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The command line asks for something that cannot be done. Exit status 2.
class UsageError : public Error {
 public:
  using Error::Error;
};

/// Throws "`what`: <description of code>" as a std::system_error.
[[noreturn]] inline void throw_errno(const std::string& what, int code = errno) {
  throw std::system_error(code, std::generic_category(), what);
}

/// Passes on the result of a system call, or throws if it failed.
template <typename Result>
Result checked(Result result, const char* what) {
  if (result < 0) {
    const int code = errno;
    throw_errno(what, code);
  }
  return result;
}

inline std::string describe_errno(int code = errno) { return std::generic_category().message(code); }

}  // namespace pagecast
