#include <sys/mman.h>

#include "base/files.hpp"
#include "base/units.hpp"
#include "cli/terminal.hpp"
#include "cli/watch_options.hpp"
#include "common/error.hpp"
#include "common/memory_cgroup.hpp"
#include "monitor/monitor_report.hpp"
#include "steer/steering.hpp"
#include "steer/steering_report.hpp"
#include "trace/output.hpp"

namespace pagecast {
namespace {

class Attach final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Watch how a running workload reads, and what more memory or pagecast would save.",
                       "sudo pagecast attach --pid 4711");
    options_.capture.buffer_bytes = 0;
    declare_watch_options(arguments, options_);
    arguments.option("--interval", "TIME", "Between updates (default: 1s)",
                     [this](const std::string& text) { interval_ = parse_duration(text); });
    arguments.option(
        "--memory", "SIZE",
        "What the workload may use, for the verdict (default: its cgroup's limit, or the machine's)",
        [this](const std::string& text) { memory_ = parse_size(text); });
    arguments.flag("--steer", "Steer the kernel's cache for it: prefetch, and choose what is evicted",
                   steer_);
    arguments.flag("--json", "Print a JSON object a line", json_);
    arguments.text("--html", "FILE", "At the end, also write a page with charts", html_);
  }

  int run() override {
    check_watch_options(options_);
    if (steer_) spawner_.emplace();
    if (steer_ && html_.empty()) return only_steer();
    CaptureOptions& capture = options_.capture;
    capture = {capture.target, Layer::everything,
               capture.buffer_bytes > 0 ? capture.buffer_bytes : kBufferBytes, Monitor::kMostListed, steer_};
    const bool live = !json_ && isatty(STDOUT_FILENO) != 0;
    // The live view would paint over what the program prints, so that is kept for the end.
    const UniqueFd kept(live ? checked(memfd_create("output", MFD_CLOEXEC), "memfd_create") : -1);
    options_.program_output = kept.get();
    Watch watch(options_);
    std::optional<Output> page;
    if (!html_.empty()) page.emplace(html_);
    print_warnings(watch.capture().warnings());

    Monitor monitor(watch.capture().page_shift());
    MonitorReport report(watch.capture(), monitor);
    std::optional<Steering> steering;
    if (steer_) steering.emplace(watch.capture(), *spawner_);
    follow(watch, monitor, report, live, steering);
    report.mark(watch.elapsed());
    const uint64_t memory = memory_.value_or(available_memory());
    if (page) {
      page->write(report.html(memory));
      page->close();
    }
    const int status = watch.finish();
    if (kept) print_result(read_text(path_of_descriptor(kept.get())).value_or(""));
    print_result(json_ ? report.json(memory) : report.summary(memory));
    if (steering) print_steering(watch, *steering, true);
    return status;
  }

 private:
  /// The full view would cost the workload more than steering does.
  int only_steer() {
    const uint32_t buffer_bytes = options_.capture.buffer_bytes;
    options_.capture = Steering::capture_options(options_.capture.target);
    if (buffer_bytes > 0) options_.capture.buffer_bytes = buffer_bytes;
    Watch watch(options_);
    print_warnings(watch.capture().warnings());
    Steering steering(watch.capture(), *spawner_);
    watch.run([&](std::span<const Observation> batch) {
      steering.observe(batch);
      watch.set_pause(steering.pause());
      print_warnings(steering.take_warnings());
      if (update_is_due(watch)) print_steering(watch, steering, false);
      return true;
    });
    const int status = watch.finish();
    print_steering(watch, steering, true);
    return status;
  }

  void print_steering(Watch& watch, const Steering& steering, bool last) const {
    print_result(describe_steering(watch.capture(), steering, watch.elapsed(), json_, last));
  }

  bool update_is_due(const Watch& watch) {
    const Nanos intervals = watch.elapsed() / interval_;
    return std::exchange(intervals_, intervals) < intervals;
  }

  void follow(Watch& watch, Monitor& monitor, MonitorReport& report, bool live,
              std::optional<Steering>& steering) {
    std::optional<FullScreen> screen;
    if (live) screen.emplace();
    if (live) FullScreen::draw("Watching. Ctrl-C ends with a verdict.\n");
    watch.run([&](std::span<const Observation> batch) {
      if (steering) {
        steering->observe(batch);
        watch.set_pause(steering->pause().value_or(Capture::kPollEvery));
      }
      monitor.observe(batch);
      if (!memory_ && !batch.empty() && batch.back().process != 0)
        memory_ = available_memory(static_cast<pid_t>(batch.back().process));
      if (!update_is_due(watch)) return true;
      report.mark(watch.elapsed());
      if (live) {
        FullScreen::draw(report.screen(FullScreen::size().ws_row, FullScreen::size().ws_col));
      } else {
        print_result(json_ ? report.json() : report.line());
      }
      return true;
    });
  }

  static constexpr uint32_t kBufferBytes = 4 * kMiB;

  std::optional<HelperSpawner> spawner_;
  WatchOptions options_;
  Nanos interval_ = kSecond;
  Nanos intervals_ = 0;
  std::optional<uint64_t> memory_;
  std::string html_;
  bool json_ = false;
  bool steer_ = false;
};

}  // namespace

std::unique_ptr<Command> make_attach_command() { return std::make_unique<Attach>(); }

}  // namespace pagecast
