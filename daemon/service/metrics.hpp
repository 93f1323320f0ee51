#pragma once

#include <memory>
#include <string>

namespace pagecast {

/// Turns "9477" or "10.0.0.5:9477" into the form "ADDRESS:PORT", with 127.0.0.1 for a missing address. Throws
/// UsageError for a bad port, or an address that is neither numeric nor "localhost".
std::string parse_metrics_address(const std::string& text);

/// Converts the JSON of describe_status() to Prometheus's text format. Only totals are kept, so the result
/// names no file, client or user. Throws if the JSON lacks a key.
std::string format_metrics(const std::string& status_json);

/// Converts the JSON of read_steering_status() in the same way, with a label for each part of the target.
std::string format_steering_metrics(const std::string& status_json);

/// Serves GET /metrics over HTTP until it is destroyed. It runs on a thread of its own and asks the daemon
/// for its status as any client would, so it shares no state with the cache. It answers 503 if the daemon
/// does not reply, and 404 to any other request.
class MetricsServer {
 public:
  /// Listens at `address`, a result of parse_metrics_address(). Throws Error if it cannot.
  MetricsServer(const std::string& address, const std::string& daemon_socket);
  ~MetricsServer();

 private:
  class Impl;

  std::unique_ptr<Impl> impl_;
};

}  // namespace pagecast
