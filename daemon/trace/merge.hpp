#pragma once

#include "trace/context.hpp"

namespace pagecast {

struct NamedReader {
  std::string path;
  std::unique_ptr<FileReader> reader;
};

/// Joins the files into one trace: by time if they have times, and otherwise one after another. Each file's
/// requests keep their order, and of equal times the earlier file's comes first. Throws Error if only some
/// files have times, or if all are empty. Requires at least one reader, and that all use `context`.
std::unique_ptr<TraceReader> merge(std::unique_ptr<TraceContext> context, std::vector<NamedReader> readers);

}  // namespace pagecast
