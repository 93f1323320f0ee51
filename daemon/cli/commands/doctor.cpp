#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "cli/command.hpp"
#include "cli/terminal.hpp"
#include "report/fit.hpp"
#include "tools/diagnostics.hpp"

namespace pagecast {
namespace {

class Doctor final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Check the kernel, privileges and limits, and say how to mend what is wrong.",
                       "sudo pagecast doctor --dir /data");
    arguments.text("--dir", "DIR", "Where your data is; a scratch file is made there (default: /var/tmp)",
                   directory_);
    arguments.flag("--json", "Print one JSON object", json_);
  }

  int run() override {
    constexpr std::array kLevels = {"ok", "warning", "failure"};
    std::vector<Finding> findings = check_cache(directory_);
    std::ranges::move(check_probes(directory_), std::back_inserter(findings));
    nlohmann::ordered_json report;
    std::string text;
    for (const Finding& finding : findings) {
      const char* level = kLevels.at(static_cast<size_t>(finding.level));
      report["checks"].push_back({{"check", finding.subject},
                                  {"level", level},
                                  {"detail", finding.detail},
                                  {"remedy", finding.remedy}});
      text += wrapped(printable(finding.detail), output_columns(),
                      fmt::format("{:<9}{:<15}", level, finding.subject));
      if (!finding.remedy.empty())
        text += wrapped("remedy: " + finding.remedy, output_columns(), std::string(24, ' '));
    }
    print_result(json_ ? report.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + '\n' : text);
    return std::ranges::count(findings, Finding::Level::failure, &Finding::level) > 0 ? 1 : 0;
  }

 private:
  std::string directory_ = "/var/tmp";
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_doctor_command() { return std::make_unique<Doctor>(); }

}  // namespace pagecast
