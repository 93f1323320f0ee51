#pragma once

#include <nlohmann/json.hpp>

#include "support/rig.hpp"

namespace pagecast::test {

/// Runs programs under `pagecast run`.
class Shimmed : public Rig {
 protected:
  struct Result : Finished {
    nlohmann::json report;

    uint64_t served() const { return report.at("cache_bytes"); }
    uint64_t bytes(const char* level) const { return report.at("bytes").at(level); }
    uint64_t passed_on(const char* reason) const { return report.at("kernel_bytes").at(reason); }
  };

  void SetUp() override {
    if (kSanitized) GTEST_SKIP() << "the shim is never built with sanitizers";
    Rig::SetUp();
  }

  /// It is cold, and was last written long ago.
  Sample old_file(uint64_t size) {
    Sample sample = make_file(size);
    std::filesystem::last_write_time(sample.path,
                                     std::filesystem::last_write_time(sample.path) - std::chrono::days(1));
    // Pages outlive a close only once the file's times have settled.
    usleep(40'000);
    return sample;
  }

  /// Runs the program with every file at the managed level. It uses the test's daemon, unless the flags ask
  /// for a private one.
  static Result shimmed(const std::vector<std::string>& program, std::vector<std::string> flags = {}) {
    flags.insert(flags.begin(), {"--engage", "always"});
    return by_default(program, flags);
  }

  /// Like `shimmed`, but files find their own levels.
  static Result by_default(const std::vector<std::string>& program, std::vector<std::string> flags = {}) {
    flags.insert(flags.begin(), {"run", "--json"});
    flags.emplace_back("--");
    flags.insert(flags.end(), program.begin(), program.end());
    Result result{run_pagecast(flags)};
    const size_t line = result.err.rfind("{\"status\"");
    EXPECT_NE(line, std::string::npos) << result.err;
    result.report = nlohmann::json::parse(result.err.substr(line));
    result.err.resize(line);
    return result;
  }
};

}  // namespace pagecast::test
