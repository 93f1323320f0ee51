// The manual page and shell completion, written from what the commands declare.

#include <fmt/core.h>

#include "base/text.hpp"
#include "cli/option_table.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

std::string roff(std::string_view text) {
  std::string escaped = "\\&";
  for (const char letter : text) {
    escaped += letter == '-' ? "\\-"
                             : (letter == '\\' ? "\\e" : (letter == '\'' ? "\\(aq" : std::string(1, letter)));
  }
  return escaped;
}

/// Calls `describe` with each command's name and options.
template <typename Describe>
std::string for_each_command(const Describe& describe) {
  std::string text;
  for (const auto& [name, make] : all_commands()) {
    OptionTable table;
    const auto command = make();
    command->declare(table);
    text += describe(name, table);
  }
  return text;
}

std::string manual_page() {
  const std::string commands = for_each_command([](const char* name, const OptionTable& table) {
    std::string text =
        fmt::format(".SS pagecast {} [OPTIONS] {}\n{}\n", name, table.operand.names, roff(table.summary));
    if (!table.operand.names.empty())
      text += fmt::format(".TP\n.I {}\n{}\n", table.operand.names, roff(table.operand.help));
    for (const auto& option : table.options)
      text += fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", roff(option.names), roff(option.value),
                          roff(option.help));
    return text + fmt::format(".PP\n.EX\n{}\n.EE\n", roff(table.example));
  });
  return R"(.TH PAGECAST 1 "" "pagecast )" PAGECAST_VERSION R"("
.SH NAME
pagecast \- a page cache that looks ahead
.SH SYNOPSIS
.B pagecast
.I COMMAND
.RI [ OPTIONS ]
.SH DESCRIPTION
A daemon keeps a cache over real files, evicting and prefetching by prediction.
A read returns what
.BR pread (2)
would have, and goes to the kernel whenever the cache cannot serve it.
Sizes are written 4096, 16KiB or 1.5G.
.SH COMMANDS
)" + commands +
         R"(.SH EXIT STATUS
0 for success, 1 for a failure, and 2 for wrong usage. A command that runs a program returns that program's status.
.SH ENVIRONMENT
.TP
.B PAGECAST_SOCKET
The daemon's socket. Without it, clients try the user's and then /run/pagecast/pagecast.sock.
.SH FILES
.TP
.I /etc/pagecast/pagecast.toml
The service's settings. Each key is an option of
.B serve
with _ for \-.
.SH SEE ALSO
The full manual is in share/doc/pagecast, under the prefix where this is installed.
)";
}

std::string bash_completion() {
  const std::string cases = for_each_command([](const char* name, const OptionTable& table) {
    std::string words = "--help";
    for (const auto& option : table.options) words += ' ' + option.long_name();
    return fmt::format("    {}) words='{}' ;;\n", name, words);
  });
  return R"(_pagecast() {
  local word=${COMP_WORDS[COMP_CWORD]} words
  case ${COMP_WORDS[1]} in
)" + cases +
         R"(  esac
  if ((COMP_CWORD == 1)); then
    words='--help --version)" +
         for_each_command([](const char* name, const OptionTable&) { return std::string(" ") + name; }) + R"('
  elif [[ $word != -* ]]; then
    return
  fi
  COMPREPLY=($(compgen -W "$words" -- "$word"))
}
complete -o default -F _pagecast pagecast
)";
}

class Reference final : public Command {
 public:
  void declare(Arguments& arguments) override {
    arguments.describe("Print the manual page, or completion for a shell.",
                       "source <(pagecast reference bash)");
    arguments.operands("KIND", "man, bash or zsh", kinds_, /*required=*/true);
  }

  int run() override {
    const std::string kind = join(kinds_, " ");
    if (kind != "man" && kind != "bash" && kind != "zsh")
      throw UsageError('"' + kind + "\" is not one of man, bash, zsh");
    print_result(kind == "man" ? manual_page()
                               : (kind == "zsh" ? "autoload -U +X bashcompinit && bashcompinit\n" : "") +
                                     bash_completion());
    return 0;
  }

 private:
  std::vector<std::string> kinds_;
};

}  // namespace

std::unique_ptr<Command> make_reference_command() { return std::make_unique<Reference>(); }

}  // namespace pagecast
