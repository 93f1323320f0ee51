#pragma once

#include "shim_access.hpp"

/// Counts for the line that `pagecast run` prints. Without that command they do nothing.
namespace pagecast::shim::tally {

void start();
void start_in_child();

void count_read(const pagecast_stats& read, protocol::Reason refusal);
/// Of a regular file, whose reads will pass the shim by.
void count_mapping();
void count_stdio();

}  // namespace pagecast::shim::tally
