#pragma once

#include <cstdio>
#include <new>

#include "common/error.hpp"

/// As `main`, for every command. No exception leaves it.
extern "C" __attribute__((visibility("default"))) int pagecast_command_main(int count, char** words);

namespace pagecast {

/// Returns the exit status of `command`; or if that throws, prints the error and returns the status for it.
template <typename Command>
int status_of(const Command& command) {
  const auto fail = [](const char* message, int status) {
    std::fprintf(stderr, "pagecast: %s\n", message);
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
