#pragma once

#include "shim/call.hpp"

namespace pagecast::shim {

class Session;

/// A copy into a bad buffer would fault, where the kernel says EFAULT. So the kernel is asked whether memory
/// is writable, and its answer is remembered until the program unmaps or protects any.
namespace buffers {

/// Returns whether the memory can be written. Unless that is known already, the kernel is made to fault it
/// in.
bool verify_writable(Session& session, const void* address, size_t length);

/// Call after the program has changed its mappings.
void forget_all();

}  // namespace buffers
}  // namespace pagecast::shim
