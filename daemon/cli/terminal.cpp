#include "cli/terminal.hpp"

#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "report/fit.hpp"

#include "base/text.hpp"

namespace pagecast {
namespace {

winsize terminal_size() {
  winsize size{};
  return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 0 && size.ws_col > 0 ? size
                                                                                            : winsize{24, 80};
}

void put_on_terminal(const std::string& text) {
  std::fputs(text.c_str(), stdout);
  std::fflush(stdout);
}

}  // namespace

size_t output_columns() { return isatty(STDOUT_FILENO) != 0 ? terminal_size().ws_col : kAnyWidth; }

FullScreen::FullScreen(std::string footer) : footer_(std::move(footer)) {
  // The alternate screen, no cursor, and no wrapping of a word that is longer than a line.
  put_on_terminal("\033[?1049h\033[?25l\033[?7l");
  termios modes{};
  if (tcgetpgrp(STDIN_FILENO) != getpgrp() || tcgetattr(STDIN_FILENO, &modes) != 0) return;
  old_modes_ = modes;
  modes.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
  modes.c_cc[VMIN] = modes.c_cc[VTIME] = 0;
  // Ctrl-Z would leave the shell on this screen.
  modes.c_cc[VSUSP] = _POSIX_VDISABLE;
  tcsetattr(STDIN_FILENO, TCSANOW, &modes);
}

FullScreen::~FullScreen() {
  if (old_modes_) tcsetattr(STDIN_FILENO, TCSANOW, &*old_modes_);
  put_on_terminal("\033[?7h\033[?25h\033[?1049l");
}

size_t FullScreen::rows() { return terminal_size().ws_row - size_t{1}; }

void FullScreen::draw(const std::string& text) const {
  const std::string to_last_row = "\033[" + std::to_string(rows() + 1) + "H";
  put_on_terminal("\033[H\033[J" + first_rows(printable(text, "\n"), rows()) + to_last_row +
                  (old_modes_ ? "q" : "Ctrl-C") + ' ' + footer_);
}

bool FullScreen::wants_to_quit(Nanos most, int other) {
  std::array<pollfd, 2> watched = {{{old_modes_ ? STDIN_FILENO : -1, POLLIN}, {other, POLLIN}}};
  for (const Nanos end = now() + most;;) {
    const timespec left = to_timespec(std::max<Nanos>(end - now(), 0));
    if (ppoll(watched.data(), watched.size(), &left, nullptr) <= 0 || watched[0].revents == 0) return false;
    char key = 0;
    // A terminal that is readable and gives nothing has gone.
    if (read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q') return true;
  }
}

}  // namespace pagecast
