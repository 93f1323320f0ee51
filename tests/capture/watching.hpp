#pragma once

#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "capture/hooks.hpp"
#include "support/rig.hpp"
#include "trace/reading.hpp"

namespace pagecast::test {

/// Real probes, aimed only at the test's own processes and files.
class Watching : public Rig {
 protected:
  void SetUp() override {
    Rig::SetUp();
    if (const std::string lacking = missing_privileges(); !lacking.empty()) GTEST_SKIP() << lacking;
  }

  static std::vector<std::string> shell(const std::string& script) { return {"--", "sh", "-ec", script}; }

  static std::string make_cold(const std::string& path) {
    return "dd if=" + path + " iflag=nocache count=0 status=none; ";
  }
  static std::string scan(const std::string& path, const std::string& block = "1M") {
    return "dd if=" + path + " of=/dev/null status=none bs=" + block + "; ";
  }

  std::string log() const { return files() / "log"; }
  Trace logged() const { return read_whole(*open_trace({.paths = {log()}})); }

  Trace record(std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), {"record", "-o", log()});
    const Finished finished = run_pagecast(arguments);
    EXPECT_EQ(finished.status, 0) << finished.err;
    EXPECT_THAT(finished.err, testing::Not(testing::HasSubstr("warning")));
    return logged();
  }

  /// Records while `work` runs, and ends as Ctrl-C would.
  Trace record_during(std::vector<std::string> arguments,
                      const std::function<void(ChildProcess&)>& work) const {
    arguments.insert(arguments.begin(), {kProgram, "record", "-o", log()});
    unlink(log().c_str());
    ChildProcess recorder([&]() -> int { execute(arguments); });
    EXPECT_TRUE(eventually([&] { return std::filesystem::exists(log()); }));
    work(recorder);
    recorder.signal(SIGINT);
    EXPECT_EQ(recorder.wait(), 0);
    return logged();
  }

  /// The summary of `attach --json`.
  static nlohmann::json attach(std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {"attach", "--json"});
    const Finished finished = run_pagecast(arguments);
    EXPECT_EQ(finished.status, 0) << finished.err;
    return nlohmann::json::parse(split(trim(finished.out), '\n').back());
  }

  static nlohmann::json entry_for(const nlohmann::json& summary, const std::string& path) {
    for (const nlohmann::json& file : summary.at("files")) {
      if (file["path"] == path) return file;
    }
    ADD_FAILURE() << path << " is not listed";
    return {};
  }

  static uint64_t accesses(const Trace& trace, const std::string& path, bool write = false) {
    uint64_t pages = 0;
    for (const Request& request : trace.requests) {
      if (request.lost == 0 && trace.info.volumes[request.volume] == path && request.write == write)
        pages += request.pages(12).count;
    }
    return pages;
  }
};

}  // namespace pagecast::test
