#pragma once

#include <termios.h>

#include <optional>
#include <string>

#include "common/clock.hpp"

namespace pagecast {

/// Returns the width of the terminal on standard output, or kAnyWidth if that is no terminal.
size_t output_columns();

/// A live view. It switches the terminal on standard output to its alternate screen, and back when this is
/// destroyed. Meanwhile it takes the keys from standard input, if that is a terminal and this process is in
/// its foreground. Ctrl-C still raises its signal.
class FullScreen {
 public:
  /// The last row names the key that ends the view, followed by `footer`, such as "quits".
  explicit FullScreen(std::string footer);
  FullScreen(const FullScreen&) = delete;
  FullScreen& operator=(const FullScreen&) = delete;
  ~FullScreen();

  /// Returns how many rows there are above the footer.
  static size_t rows();
  /// Replaces what is shown with as many of the lines of `text` as fit.
  void draw(const std::string& text) const;
  /// Returns whether q has been pressed. It waits for that for up to `most`, or until `other` is readable.
  bool wants_to_quit(Nanos most = 0, int other = -1);

 private:
  std::string footer_;
  std::optional<termios> old_modes_;  // set if it takes the keys
};

}  // namespace pagecast
