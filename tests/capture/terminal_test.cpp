#include <pty.h>
#include <utmp.h>

#include "capture/watching.hpp"
#include "common/packet.hpp"

namespace pagecast::test {
namespace {

/// Runs pagecast on a pseudo-terminal of 80 columns and 24 rows.
class OnATerminal {
 public:
  explicit OnATerminal(std::vector<std::string> arguments) {
    const winsize size{24, 80};
    int outside = -1;
    int inside = -1;
    EXPECT_EQ(openpty(&outside, &inside, nullptr, nullptr, &size), 0);
    outside_.reset(outside);
    inside_.reset(inside);
    arguments.insert(arguments.begin(), kProgram);
    process_.emplace([&]() -> int {
      login_tty(inside);
      execute(arguments);
    });
  }

  /// Waits for `text`, and returns all that has been printed since the screen was last cleared before that.
  std::string shown_with(const std::string& text) {
    EXPECT_TRUE(eventually([&] {
      std::array<char, 4096> bytes{};
      while (wait_readable(outside_.get(), 10 * kMillisecond))
        printed_.append(bytes.data(), std::max<ssize_t>(read(outside_.get(), bytes.data(), bytes.size()), 0));
      return printed_.find(text) != std::string::npos;
    })) << text
        << " is not in " << printed_;
    const size_t cleared = printed_.rfind(kClear, printed_.rfind(text));
    const size_t from = cleared == std::string::npos ? 0 : cleared + kClear.size();
    return printed_.substr(from, printed_.find('\033', from) - from);
  }

  void type(const std::string& keys) { write_all(outside_.get(), keys, "the terminal"); }
  int wait() { return process_->wait(); }
  bool echoes() const {
    termios modes{};
    return tcgetattr(inside_.get(), &modes) == 0 && (modes.c_lflag & ECHO) != 0;
  }

 private:
  static constexpr std::string_view kClear = "\033[H\033[J";

  UniqueFd outside_;
  UniqueFd inside_;
  std::optional<ChildProcess> process_;
  std::string printed_;
};

void expect_to_fit(const std::string& screen) {
  const std::vector<std::string> lines = split(screen, '\n');
  EXPECT_LE(lines.size(), 24) << screen;
  for (const std::string& line : lines) EXPECT_LE(line.substr(0, line.find('\r')).size(), 80) << line;
}

using LiveAttach = Watching;

TEST_F(LiveAttach, FitsTheTerminalAndEndsWithAVerdictOnQ) {
  const std::string folder = files() / std::string(90, 'f');
  std::filesystem::create_directory(folder);
  for (int i = 0; i < 30; ++i)
    write_text(folder + "/table" + std::to_string(i), std::string(kPage * (i + 1), 'x'));
  OnATerminal terminal({"attach", "--path", folder, "--interval", "50ms"});
  terminal.shown_with("q ends with a verdict");
  run({"sh", "-c", "cat " + folder + "/* >/dev/null"});
  const std::string screen = terminal.shown_with(".../table29 ");
  expect_to_fit(screen);
  EXPECT_THAT(screen, testing::StartsWith("After"));
  terminal.type("q");
  terminal.shown_with("Nothing will help");
  EXPECT_EQ(terminal.wait(), 0);
  EXPECT_TRUE(terminal.echoes());
}

TEST_F(LiveAttach, LeavesTheTerminalToAProgramThatItStarts) {
  OnATerminal terminal({"attach", "--interval", "10ms", "--", "sh", "-c",
                        "test -t 1 && printf 'Name? ' && read name && echo Hello $name"});
  EXPECT_THAT(terminal.shown_with("Name? "), testing::EndsWith("Name? "));
  terminal.type("q\n");
  terminal.shown_with("Hello q");
  EXPECT_EQ(terminal.wait(), 0);
}

using LiveStatus = Rig;

TEST_F(LiveStatus, FitsTheTerminalAndQuitsOnQ) {
  start(4 * kMiB);
  std::vector<File> open_files;
  for (int i = 0; i < 25; ++i) {
    const Sample sample = make_file(kPage);
    ASSERT_TRUE(reads_right(open_files.emplace_back(sample.path), sample, 0, sample.size));
  }
  OnATerminal terminal({"status", "--watch", "--interval", "1h"});
  const std::string screen = terminal.shown_with("q quits");
  expect_to_fit(screen);
  EXPECT_THAT(screen, testing::AllOf(testing::StartsWith("cache"), testing::HasSubstr("connected")));
  terminal.type("q");
  EXPECT_EQ(terminal.wait(), 0);
  EXPECT_TRUE(terminal.echoes());
}

}  // namespace
}  // namespace pagecast::test
