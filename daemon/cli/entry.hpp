#pragma once

#include <new>

#include "base/text.hpp"
#include "common/error.hpp"

/// The entry point of libpagecast-commands.so. It takes the arguments of `main`, runs the command that they
/// name, and returns its exit status. Errors are printed, not thrown.
extern "C" __attribute__((visibility("default"))) int pagecast_command_main(int count, char** words);

namespace pagecast {

/// Calls `command` and returns its result. If it throws a std::exception, this prints the message and returns
/// 2 for a UsageError and 1 for any other.
template <typename Command>
int status_of(const Command& command) {
  const auto fail = [](const char* message, int status) {
    print_error(message);
    return status;
  };
  try {
    return command();
  } catch (const UsageError& error) {
    return fail(error.what(), 2);
  } catch (const std::bad_alloc&) {
    return fail("out of memory", 1);
  } catch (const std::exception& error) {
    return fail(error.what(), 1);
  }
}

}  // namespace pagecast
