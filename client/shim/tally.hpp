#pragma once

#include "shim_access.hpp"

/// Counts for the line that `pagecast run` prints. Without that command they do nothing.
namespace pagecast::shim::tally {

void start();
void start_in_child();

void count_read(uint64_t bytes, const client::Outcome& outcome);
/// Of a regular file, whose reads will pass the shim by.
void count_mapping();
void count_stdio();

}  // namespace pagecast::shim::tally
