#pragma once

#include "cli/command.hpp"
#include "trace/open.hpp"

namespace pagecast {

/// Declares the operands and options of every command that reads a trace. They write to `options` and
/// `page_shift`, which must outlive parsing.
void declare_trace_options(Arguments& arguments, TraceOptions& options, uint32_t& page_shift);

/// Throws UsageError if writing `output` would replace one of the inputs.
void refuse_to_overwrite(const TraceOptions& options, const std::string& output);

}  // namespace pagecast
