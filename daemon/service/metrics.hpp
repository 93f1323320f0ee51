#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

namespace pagecast {

/// Turns "9477" or "10.0.0.5:9477" into the form "ADDRESS:PORT", with 127.0.0.1 for a missing address. Throws
/// UsageError for a bad port, or an address that is neither numeric nor "localhost".
std::string parse_metrics_address(const std::string& text);

/// Converts the JSON of describe_status() to Prometheus's text format. Only totals are kept, so the result
/// names no file, client or user. Throws if the JSON lacks a key.
std::string format_metrics(const std::string& status_json);

/// Converts the JSON of read_steering_status() in the same way, with a label for each part of the target.
std::string format_steering_metrics(const std::optional<std::string>& status_json);

/// Serves GET /metrics over HTTP until it is destroyed. It calls its source on a thread of its own, and
/// answers 503 if that throws. It answers 404 to any other request.
class MetricsServer {
 public:
  using Source = std::function<std::string()>;

  /// Listens at `address`, a result of parse_metrics_address(). Throws Error if it cannot.
  MetricsServer(const std::string& address, Source source);
  ~MetricsServer();

 private:
  class Impl;

  std::unique_ptr<Impl> impl_;
};

}  // namespace pagecast
