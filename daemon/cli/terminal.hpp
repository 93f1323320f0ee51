#pragma once

#include <sys/ioctl.h>

#include <algorithm>
#include <climits>
#include <cstdio>
#include <string>

namespace pagecast {

/// The terminal's second screen, for as long as this exists. Long lines are cut off, not wrapped.
class FullScreen {
 public:
  FullScreen() { put("\033[?1049h\033[?25l\033[?7l"); }
  FullScreen(const FullScreen&) = delete;
  FullScreen& operator=(const FullScreen&) = delete;
  ~FullScreen() { put("\033[?7h\033[?25h\033[?1049l"); }

  static winsize size() {
    winsize size{};
    return ioctl(fileno(stdout), TIOCGWINSZ, &size) == 0 && size.ws_row > 0 ? size : winsize{24, 80};
  }

  /// With `rows`, it leaves out what would scroll the top away.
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
