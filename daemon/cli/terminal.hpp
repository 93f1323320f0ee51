#pragma once

#include <sys/ioctl.h>

#include <algorithm>
#include <climits>
#include <cstdio>
#include <string>

namespace pagecast {

/// Switches the terminal on standard output to its alternate screen, and back when this is destroyed.
/// Meanwhile the cursor is hidden, and long lines are cut off instead of wrapped.
class FullScreen {
 public:
  FullScreen() { put("\033[?1049h\033[?25l\033[?7l"); }
  FullScreen(const FullScreen&) = delete;
  FullScreen& operator=(const FullScreen&) = delete;
  ~FullScreen() { put("\033[?7h\033[?25h\033[?1049l"); }

  /// Returns the terminal's size, or 24 rows of 80 columns if that is unknown.
  static winsize size() {
    winsize size{};
    return ioctl(fileno(stdout), TIOCGWINSZ, &size) == 0 && size.ws_row > 0 ? size : winsize{24, 80};
  }

  /// Clears the screen and prints `text`. Only its first `rows` - 1 lines are printed, so that it does not
  /// scroll.
  static void draw(const std::string& text, int rows = INT_MAX) {
    size_t end = 0;
    for (; rows > 1 && end < text.size(); --rows) end = std::min(text.find('\n', end), text.size() - 1) + 1;
    put(("\033[H\033[J" + text.substr(0, end)).c_str());
  }

 private:
  static void put(const char* text) {
    std::fputs(text, stdout);
    std::fflush(stdout);
  }
};

}  // namespace pagecast
