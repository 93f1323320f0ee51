#include <fmt/core.h>

#include "cli/model_options.hpp"
#include "cli/trace_options.hpp"
#include "common/error.hpp"
#include "report/progress.hpp"
#include "tools/training.hpp"
#include "trace/output.hpp"

namespace pagecast {
namespace {

class Train final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Train a model on the first nine tenths of a trace, and test it on the rest.",
                       "pagecast train app.pclog --model lstm -o app.model");
    declare_trace_options(arguments, input_, options_.page_shift);
    arguments.flag("--reads-only", "Leave out writes", options_.reads_only);
    arguments.text("--model", "NAME",
                   "mlp, lstm (default), ed-lstm, prop, markov, markovT or lz; /pages or /deltas may follow",
                   options_.model);
    arguments.text("-o,--output", "FILE", "Where to save the model, for --model-file", output_);
    declare_network_options(arguments, options_.models);
    arguments.option("--epochs", "N",
                     fmt::format("Passes of a network over the trace (default: {})", options_.lesson.epochs),
                     [this](const std::string& text) {
                       options_.lesson.epochs = static_cast<uint32_t>(parse_integer(text, 1, 1000));
                     });
    arguments.option("--seed", "N", "Fixes the result (default: 1)",
                     [this](const std::string& text) { options_.seed = parse_integer(text, 0, UINT64_MAX); });
    arguments.flag("--json", "Print one JSON object", json_);
  }

  int run() override {
    if (output_ == "-") throw UsageError("-o: standard output is for the results; name a file");
    if (without_compression_suffix(output_) != output_)
      throw UsageError("-o: a model file is not compressed; choose a name without .gz or .zst");
    refuse_to_overwrite(input_, output_);
    // Opened first, so that a bad path does not cost a long run.
    std::optional<Output> file;
    if (!output_.empty()) file.emplace(output_);
    const auto trace = open_trace(input_);
    const Training training = train_showing_progress(*trace);
    print_warnings(trace->info().warnings);
    if (file) {
      file->write(training.file.encode());
      file->close();
    }
    print_result((json_ ? training_json : training_table)(training));
    if (!file) print_note("the model was not saved (name a file with -o)", {});
    return 0;
  }

 private:
  Training train_showing_progress(TraceReader& trace) {
    std::optional<Progress> bar;
    int tenths = 0;
    options_.lesson.go_on = [&](double done, double loss) {
      if (static_cast<int>(10 * done) > tenths && loss > 0) {
        tenths = static_cast<int>(10 * done);
        bar.reset();
        print_note(fmt::format("trained {}%, loss {:.3f}", 10 * tenths, loss), {});
      }
      (bar ? *bar : bar.emplace("training")).update(done);
      return true;
    };
    return train(trace, options_);
  }

  TraceOptions input_;
  TrainingOptions options_{.model = "lstm", .lesson = {.all_cores = true}};
  std::string output_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_train_command() { return std::make_unique<Train>(); }

}  // namespace pagecast
