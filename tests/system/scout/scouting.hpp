#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "capture/hooks.hpp"
#include "support/rig.hpp"

namespace pagecast::test {

/// Runs tests/programs/cold_reader.py on cold files.
class Scouting : public Rig {
 protected:
  using Command = std::vector<std::string>;

  struct Scouted {
    std::string checksum;
    nlohmann::json ahead;

    uint64_t fetched(const char* predictor) const { return ahead.at(predictor).at("fetched_bytes"); }
    uint64_t used(const char* predictor) const { return ahead.at(predictor).at("used_bytes"); }
  };

  void SetUp() override {
    Rig::SetUp();
    if (IsSkipped()) return;
    std::filesystem::copy(PAGECAST_SOURCE_DIR "/tests/programs/cold_reader.py", reader_folder_ / "reader.py");
    chmod(reader_folder_.path().c_str(), 0755);
  }

  /// Returns a script that makes `count` files of 16 KiB below `folder`.
  static std::string making_tree(const std::string& folder, int count) {
    return "for d in $(seq " + std::to_string(count / 50) + "); do mkdir -p " + folder +
           "/$d; head -c 800K /dev/urandom | split -b 16K - " + folder + "/$d/f; done";
  }

  static void make_cold(const std::string& path) {
    if (std::filesystem::is_regular_file(path))
      return drop_from_kernel_cache(open_file(path, O_RDONLY).get());
    for (const auto& entry : std::filesystem::directory_iterator(path)) make_cold(entry.path());
  }

  Command reader(const Command& words) const {
    Command command = {"/usr/bin/python3", "-S", reader_folder_ / "reader.py"};
    command.insert(command.end(), words.begin(), words.end());
    return command;
  }

  /// `prefix` is a command of pagecast, without its --json.
  Scouted scout(Command prefix, const Command& words) const {
    for (size_t i = 1; i < words.size(); ++i) make_cold(words[i]);
    const bool is_run = std::ranges::count(prefix, "run") > 0;
    prefix.insert(prefix.end(), {"--json", "--"});
    std::ranges::copy(reader(words), std::back_inserter(prefix));
    const Finished finished = run(prefix);
    EXPECT_EQ(finished.status, 0) << finished.err;
    const auto report = nlohmann::json::parse(split(trim(is_run ? finished.err : finished.out), '\n').back());
    const size_t at = finished.out.find("checksum");
    return {finished.out.substr(at, finished.out.find('\n', at) + 1 - at),
            (is_run ? report : report.at("steering")).at("fetched_ahead")};
  }

 private:
  ScratchDirectory reader_folder_{std::filesystem::temp_directory_path()};
};

}  // namespace pagecast::test
