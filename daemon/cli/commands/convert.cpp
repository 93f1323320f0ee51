#include "cli/trace_options.hpp"
#include "common/error.hpp"
#include "trace/writer.hpp"

namespace pagecast {
namespace {

class Convert final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Write a trace in another format.", "pagecast convert web.csv.gz -o web.pclog");
    declare_trace_options(arguments, input_, page_shift_);
    arguments.text("-o,--output", "FILE", "Compressed if it ends in .gz or .zst (default: standard output)",
                   output_);
    arguments.text("--to", "NAME",
                   "One of " + output_format_names() + " (default: by the extension, else native)", format_);
  }

  int run() override {
    const OutputFormat& format = choose_output_format(format_, output_, "native");
    refuse_to_overwrite(input_, output_);
    input_.needs_time = format.name != "fio" && format.name != "pages";
    const auto trace = open_trace(input_);
    print_warnings(write_trace(*trace, format, output_, page_shift_));
    print_warnings(trace->info().warnings);
    print_note("read as " + trace->info().format, trace->info().assumed);
    return 0;
  }

 private:
  TraceOptions input_;
  uint32_t page_shift_ = 12;
  std::string output_ = "-";
  std::string format_;
};

}  // namespace

std::unique_ptr<Command> make_convert_command() { return std::make_unique<Convert>(); }

}  // namespace pagecast
