#pragma once

#include <memory>
#include <string>

namespace pagecast {

/// Turns "9477" or "10.0.0.5:9477" into an address and port. Throws UsageError.
std::string parse_metrics_address(const std::string& text);

/// The totals of a status, in Prometheus's text format. They name no file, client or user.
std::string format_metrics(const std::string& status_json);

/// Serves /metrics over HTTP from a thread of its own, which asks the daemon as any client would.
class MetricsServer {
 public:
  /// Throws Error if it cannot listen.
  MetricsServer(const std::string& address, const std::string& daemon_socket);
  ~MetricsServer();

 private:
  class Impl;

  std::unique_ptr<Impl> impl_;
};

}  // namespace pagecast
