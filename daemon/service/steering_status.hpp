#pragma once

#include <optional>
#include <string>

#include "common/unique_fd.hpp"

/// The steering service has privileges, so it takes no requests. It publishes its counts in a file instead:
/// `status.json` in the folder that PAGECAST_STEER_DIR names, or else in /run/pagecast-steer.
namespace pagecast {

/// The service's end of the status file, which it removes again.
class SteeringStatusFile {
 public:
  /// Makes the folder if need be. Throws Error if another service is using it.
  SteeringStatusFile();
  ~SteeringStatusFile();

  /// Replaces the content in one step. A failure is logged the first time.
  void write(const std::string& json);

 private:
  std::string path_;
  UniqueFd lock_;
  bool has_failed_ = false;
};

/// Returns the JSON object of the running steering service, or nothing if there is none.
std::optional<std::string> read_steering_status();

}  // namespace pagecast
