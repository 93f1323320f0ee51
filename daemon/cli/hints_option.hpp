#pragma once

#include "cli/command.hpp"
#include "steer/hints/hint_log.hpp"

namespace pagecast {

/// The option --hints-from, and the log that it names.
class HintsOption {
 public:
  /// This must outlive the parsing.
  void declare(Arguments& arguments, const std::string& help) {
    arguments.option("--hints-from", "LOG", help, [this](const std::string& path) { path_ = path; });
  }

  bool given() const { return path_.has_value(); }

  /// Reads the log and prints its warnings. Returns null if the option was not given, and otherwise a log
  /// that lasts as long as this does. Throws as HintLog::load does.
  const HintLog* load() {
    if (!path_) return nullptr;
    log_ = HintLog::load(*path_);
    print_warnings(log_->warnings());
    return &*log_;
  }

 private:
  std::optional<std::string> path_;
  std::optional<HintLog> log_;
};

}  // namespace pagecast
