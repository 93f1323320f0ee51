#pragma once

#include <fcntl.h>
#include <gmock/gmock.h>

#include "base/files.hpp"
#include "common/error.hpp"
#include "trace/open.hpp"

namespace pagecast::test {

struct Trace {
  TraceInfo info;
  std::vector<Request> requests;

  /// Each request as "R volume offset+length", or "R volume #page".
  std::vector<std::string> rows() const {
    std::vector<std::string> rows;
    for (const Request& request : requests) {
      const std::string& volume = info.volumes.at(request.volume);
      rows.push_back((request.write ? "W " : "R ") + (volume.empty() ? "" : volume + ' ') +
                     (request.by_page ? "#" : "") + std::to_string(request.offset) +
                     (request.by_page ? "" : '+' + std::to_string(request.length)));
    }
    return rows;
  }
};

inline Trace read_whole(TraceReader& reader) {
  Trace trace;
  for (std::vector<Request> batch; reader.read(batch);)
    trace.requests.insert(trace.requests.end(), batch.begin(), batch.end());
  trace.info = reader.info();
  return trace;
}

class Reading : public testing::Test {
 protected:
  std::string save(const std::string& name, const std::string& bytes) const {
    write_all(open_file(folder / name, O_WRONLY | O_CREAT | O_TRUNC).get(), bytes, name);
    return folder / name;
  }

  /// From a file named "t", unless the options name others.
  Trace read(const std::string& bytes, TraceOptions options = {}) const {
    if (options.paths.empty()) options.paths = {save("t", bytes)};
    return read_whole(*open_trace(std::move(options)));
  }

  std::string error_in(const std::string& bytes, TraceOptions options = {}) const {
    try {
      read(bytes, std::move(options));
    } catch (const Error& error) {
      return error.what();
    }
    return "no error";
  }

  ScratchDirectory folder{std::filesystem::temp_directory_path()};
};

}  // namespace pagecast::test
