#include <filesystem>

#include "base/text.hpp"
#include "base/units.hpp"
#include "cli/hints_option.hpp"
#include "cli/scout_options.hpp"
#include "cli/terminal.hpp"
#include "cli/watch_options.hpp"
#include "common/error.hpp"
#include "monitor/examination.hpp"
#include "monitor/monitor_report.hpp"
#include "report/fit.hpp"
#include "steer/steering.hpp"
#include "steer/steering_report.hpp"
#include "trace/output.hpp"

namespace pagecast {
namespace {

class Attach final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Watch how a running workload reads, and say what would speed it up, and by how much.",
                       "sudo pagecast attach --pid 4711");
    options_.capture.buffer_bytes = 0;
    declare_watch_options(arguments, options_);
    arguments.option("--interval", "TIME", "Between updates (default: 1s)",
                     [this](const std::string& text) { interval_ = parse_duration(text); });
    arguments.option(
        "--memory", "SIZE",
        "What the workload may use, for the verdict (default: the reading process's limit, or the machine's)",
        [this](const std::string& text) { memory_ = parse_size(text); });
    arguments.flag("--steer", "Steer the kernel's cache for it: prefetch, and choose what is evicted",
                   steer_);
    hints_.declare(arguments,
                   "With --steer, fetch ahead what this log, from pagecast record, says will be read");
    declare_scout_options(arguments, rules_);
    arguments.flag("--json", "Print a JSON object a line", json_);
    arguments.text("--html", "FILE", "At the end, also write a page with charts", html_);
  }

  int run() override {
    check_watch_options(options_);
    if (hints_.given() && !steer_) throw UsageError("--hints-from needs --steer");
    if (rules_ != ScoutRules() && !steer_)
      throw UsageError("--no-fill, --no-scan and --no-tree need --steer");
    if (steer_) spawner_.emplace();
    log_ = hints_.load();
    if (steer_ && html_.empty()) return only_steer();
    CaptureOptions& capture = options_.capture;
    capture = {capture.target, Layer::everything,
               capture.buffer_bytes > 0 ? capture.buffer_bytes : Examination::kBufferBytes,
               Monitor::kMostListed, steer_};
    const Nanos start_up = read_clock(CLOCK_PROCESS_CPUTIME_ID);
    const Nanos loading_since = now();
    Watch watch(options_);
    const Nanos probe_loading = now() - loading_since;
    std::optional<Output> page;
    if (!html_.empty()) page.emplace(html_);
    print_warnings(watch.capture().warnings());

    Examination examination(watch.capture().page_shift());
    MonitorReport report(watch.capture(), examination.monitor());
    std::optional<Steering> steering;
    if (steer_) steering.emplace(watch.capture(), *spawner_, scouting(), log_);
    follow(
        watch, "ends with a verdict",
        [&](std::span<const Observation> batch) {
          if (steering) {
            steering->observe(batch);
            watch.set_pause(steering->pause().value_or(Capture::kPollEvery));
          }
          examination.observe(batch);
        },
        [&](bool live) {
          report.mark(watch.elapsed());
          return live    ? report.screen(FullScreen::rows(), output_columns())
                 : json_ ? report.json()
                         : report.line();
        });
    report.mark(watch.elapsed());
    Circumstances circumstances = examination.circumstances(watch.elapsed());
    circumstances.start_up = start_up;
    circumstances.probe_loading = probe_loading;
    circumstances.whole_program = !options_.program.empty();
    circumstances.steered = steer_;
    const Verdict verdict = judge(watch, examination.monitor(), circumstances);
    if (page) {
      page->write(report.html(verdict));
      page->close();
    }
    const int status = watch.finish();
    const size_t rows = isatty(STDOUT_FILENO) != 0 ? FullScreen::rows() : SIZE_MAX;
    print_result(json_ ? report.json(&verdict) : report.summary(verdict, rows, output_columns()));
    if (steering) print_steering_summary(watch, *steering);
    return status;
  }

 private:
  /// A command has the same profile as under `run`.
  ScoutSettings scouting() const {
    ScoutSettings settings{rules_};
    std::error_code gone;
    const std::vector<pid_t>& pids = options_.capture.target.pids;
    if (!options_.program.empty()) {
      settings.profile = profile_name_of_command(options_.program, std::filesystem::current_path(gone));
    } else if (pids.size() == 1) {
      std::vector<std::string> command = split(read_process_file(pids[0], "cmdline"), '\0');
      if (command.size() > 1) command.pop_back();
      settings.profile = profile_name_of_command(
          command, std::filesystem::read_symlink("/proc/" + std::to_string(pids[0]) + "/cwd", gone));
    }
    return settings;
  }

  /// The full view would cost the workload more than steering does.
  int only_steer() {
    const uint32_t buffer_bytes = options_.capture.buffer_bytes;
    options_.capture = Steering::capture_options(options_.capture.target);
    if (buffer_bytes > 0) options_.capture.buffer_bytes = buffer_bytes;
    Watch watch(options_);
    print_warnings(watch.capture().warnings());
    Steering steering(watch.capture(), *spawner_, scouting(), log_);
    follow(
        watch, "stops steering",
        [&](std::span<const Observation> batch) {
          steering.observe(batch);
          watch.set_pause(steering.pause());
          warn(steering.take_warnings());
        },
        [&](bool live) {
          return live ? steering_screen(watch.capture(), steering, watch.elapsed(), output_columns())
                      : describe_steering(watch.capture(), steering, watch.elapsed(), json_, /*last=*/false);
        });
    const int status = watch.finish();
    print_steering_summary(watch, steering);
    return status;
  }

  void print_steering_summary(Watch& watch, Steering& steering) const {
    steering.finish();
    print_warnings(steering.take_warnings());
    const std::string line =
        describe_steering(watch.capture(), steering, watch.elapsed(), json_, /*last=*/true);
    print_result(json_ ? line : wrapped(line.substr(0, line.size() - 1), output_columns()));
  }

  /// Runs the watch, and at each interval shows what `update` returns: a whole screen if it is given true,
  /// and otherwise a line. `footer` says what ending the live view does.
  void follow(Watch& watch, const char* footer,
              const std::function<void(std::span<const Observation>)>& observe,
              const std::function<std::string(bool)>& update) {
    const bool on_terminal = !json_ && isatty(STDOUT_FILENO) != 0;
    // A program that attach starts keeps the terminal to itself, so that its prompts show and its keys reach
    // it.
    const bool silent = on_terminal && !options_.program.empty();
    if (silent)
      print_note(std::string(steer_ ? "steering" : "watching") + " the program",
                 {"the report follows when it ends"});
    if (on_terminal && !silent) screen_.emplace(footer).draw(update(true));
    Nanos intervals = 0;
    watch.run([&](std::span<const Observation> batch) {
      observe(batch);
      if (const Nanos passed = watch.elapsed() / interval_; std::exchange(intervals, passed) < passed) {
        const std::string text = update(screen_.has_value());
        if (!silent) screen_ ? screen_->draw(text) : print_result(text);
      }
      if (screen_ && screen_->wants_to_quit()) watch.end();
      return true;
    });
    screen_.reset();
    warn({});
  }

  /// Warnings wait while the live view is up, since they would vanish with it.
  void warn(const std::vector<std::string>& warnings) {
    warnings_.insert(warnings_.end(), warnings.begin(), warnings.end());
    if (!screen_) print_warnings(std::exchange(warnings_, {}));
  }

  Verdict judge(Watch& watch, const Monitor& monitor, Circumstances circumstances) const {
    if (Reader& reader = circumstances.reader; memory_) {
      reader.memory = reader.cache_room = *memory_;
      reader.limited = true;
      reader.watcher = 0;
    }
    const Advice advice = advise(monitor, circumstances, *make_trials(watch.capture(), monitor));
    return make_verdict(monitor, circumstances, advice,
                        {options_.capture.target, options_.program,
                         [&](uint32_t pid) { return watch.capture().process_name(pid); }});
  }

  std::optional<HelperSpawner> spawner_;
  ScoutRules rules_;
  HintsOption hints_;
  const HintLog* log_ = nullptr;
  WatchOptions options_;
  Nanos interval_ = kSecond;
  std::optional<FullScreen> screen_;
  std::vector<std::string> warnings_;
  std::optional<uint64_t> memory_;
  std::string html_;
  bool json_ = false;
  bool steer_ = false;
};

}  // namespace

std::unique_ptr<Command> make_attach_command() { return std::make_unique<Attach>(); }

}  // namespace pagecast
