#pragma once

#include "trace/context.hpp"

namespace pagecast {

struct NamedReader {
  std::string path;
  std::unique_ptr<FileReader> reader;
};

/// One trace from the readers, which use `context`. Each file's requests keep their order, and equal
/// times go to the earlier file. Throws if only some of the files have times.
std::unique_ptr<TraceReader> merge(std::unique_ptr<TraceContext> context, std::vector<NamedReader> readers);

}  // namespace pagecast
