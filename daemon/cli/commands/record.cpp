#include <fmt/core.h>

#include "base/units.hpp"
#include "capture/recorder.hpp"
#include "cli/watch_options.hpp"
#include "common/error.hpp"
#include "report/words.hpp"

namespace pagecast {
namespace {

class Record final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Write a log of what a running workload reads and writes.",
                       "sudo pagecast record -o db.pclog --pid 4711 --duration 1m");
    arguments.text("-o,--output", "FILE", "The log; compressed if it ends in .gz or .zst", path_);
    declare_watch_options(arguments, options_);
    arguments.option("--layer", "file|block", "What programs ask for (default), or what reaches the disks",
                     [this](const std::string& text) {
                       if (text != "file" && text != "block")
                         throw UsageError('"' + text + "\" is neither file nor block");
                       options_.capture.layer = text == "file" ? Layer::file : Layer::block;
                     });
    arguments.option("--max-size", "SIZE", "Stop before the log grows past this",
                     [this](const std::string& text) {
                       size_limit_ = parse_size(text);
                       if (*size_limit_ < kKiB) throw UsageError("it must be at least 1KiB");
                     });
  }

  int run() override {
    if (path_.empty()) throw UsageError("name the log with -o FILE");
    if (path_ == "-" && !options_.program.empty())
      throw UsageError("the log cannot share standard output with a program");
    check_watch_options(options_);
    Watch watch(options_);
    print_warnings(watch.capture().warnings());
    if (options_.program.empty()) print_note("recording", {"Ctrl-C stops"});
    Recording recording;
    try {
      recording = record(watch, path_, size_limit_);
    } catch (const std::system_error& error) {
      // A full disk ends the log, but not the user's program.
      print_note(error.what(), {"the log is good up to its last whole block"});
      watch.capture().stop();
      watch.finish();
      return 1;
    }
    print_note(fmt::format("recorded {} in {} to {} ({}); {} lost{}", counted(recording.requests, "request"),
                           format_duration(watch.elapsed()), path_, format_size(recording.bytes),
                           format_count(recording.lost), recording.full ? "; stopped at --max-size" : ""),
               {});
    if (recording.lost > 0)
      print_warnings({"the losses are marked in the log; a larger --buffer-size may avoid them"});
    return watch.finish();
  }

 private:
  WatchOptions options_;
  std::string path_;
  std::optional<uint64_t> size_limit_;
};

}  // namespace

std::unique_ptr<Command> make_record_command() { return std::make_unique<Record>(); }

}  // namespace pagecast
