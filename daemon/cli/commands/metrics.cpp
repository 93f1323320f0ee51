#include "service/metrics.hpp"

#include "base/program.hpp"
#include "cli/command.hpp"
#include "service/steering_status.hpp"

namespace pagecast {
namespace {

class Metrics final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe(
        "Print or serve the steering service's metrics, for Prometheus. It needs no privilege.",
        "pagecast metrics --listen 9478");
    arguments.option("--listen", "[ADDRESS:]PORT", "Serve them at /metrics (default address: 127.0.0.1)",
                     [this](const std::string& text) { address_ = parse_metrics_address(text); });
  }

  int run() override {
    const auto text = [] { return format_steering_metrics(read_steering_status()); };
    if (address_.empty()) {
      print_result(text());
      return 0;
    }
    Program signals;
    const MetricsServer server(address_, text);
    while (!signals.take_interruption()) signals.sleep(3600 * kSecond);
    return 0;
  }

 private:
  std::string address_;
};

}  // namespace

std::unique_ptr<Command> make_metrics_command() { return std::make_unique<Metrics>(); }

}  // namespace pagecast
