#include "cli/command.hpp"

#include <fmt/core.h>

#include <bit>

#include "base/files.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"

namespace pagecast {

const std::vector<CommandEntry>& all_commands() {
  static const std::vector<CommandEntry> commands = {
      {"serve", make_serve_command},         {"steer", make_steer_command},
      {"status", make_status_command},       {"run", make_run_command},
      {"warm", make_warm_command},           {"profile", make_profile_command},
      {"record", make_record_command},       {"attach", make_attach_command},
      {"replay", make_replay_command},       {"train", make_train_command},
      {"convert", make_convert_command},     {"generate", make_generate_command},
      {"doctor", make_doctor_command},       {"metrics", make_metrics_command},
      {"reference", make_reference_command},
  };
  return commands;
}

void Arguments::list(const std::string& name, const std::string& value, const std::string& help,
                     const Take& take) {
  option(name, value, help, [take](const std::string& text) {
    for (const std::string& item : split(text, ',')) take(std::string(trim(item)));
  });
}

uint32_t parse_page_shift(const std::string& text, uint64_t least, uint64_t most) {
  const uint64_t size = parse_size(text);
  if (!std::has_single_bit(size) || size < least || size > most) {
    throw UsageError(fmt::format("\"{}\" is not a power of two from {} to {}", text, format_size(least),
                                 format_size(most)));
  }
  return std::countr_zero(size);
}

void print_result(const std::string& text) {
  write_all(STDOUT_FILENO, printable(with_controls_escaped(text), "\n\t\x7f"), "standard output");
}

void print_note(const std::string& subject, const std::vector<std::string>& details) {
  print_error(subject + (details.empty() ? "" : ": ") + join(details, "; "));
}

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) print_error("warning: " + warning);
}

}  // namespace pagecast
