// The program `pagecast`. All commands are in a library, which takes many times as long to load as a small
// program takes to run. So a plain `run` is done here, with nothing but the C library loaded.

#include <dlfcn.h>

#include <cstdio>
#include <optional>
#include <span>
#include <string_view>

#include "base/installation.hpp"
#include "cli/entry.hpp"
#include "common/error.hpp"
#include "tools/run/shimmed_run.hpp"

namespace pagecast {
namespace {

/// Recognises `run [-q] [--json] -- PROGRAM...`. Returns nothing for any other command line.
std::optional<RunOptions> parse_plain_run(std::span<char*> words) {
  if (words.size() < 2 || std::string_view(words[1]) != "run") return {};
  RunOptions options;
  for (size_t i = 2; i + 1 < words.size(); ++i) {
    const std::string_view word = words[i];
    if (word == "--") {
      options.program.assign(&words[i + 1], words.data() + words.size());
      return options;
    }
    if (word == "-q" || word == "--quiet") {
      options.quiet = true;
    } else if (word == "--json") {
      options.json = true;
    } else {
      break;
    }
  }
  return {};
}

int run_command(int count, char** words) {
  if (const auto options = parse_plain_run({words, static_cast<size_t>(count)}))
    return run_with_shim(*options);
  void* library = dlopen(find_own_library("libpagecast-commands.so").c_str(), RTLD_NOW);
  void* entry = library == nullptr ? nullptr : dlsym(library, "pagecast_command_main");
  if (entry == nullptr) throw Error(dlerror());
  return reinterpret_cast<decltype(&pagecast_command_main)>(entry)(count, words);
}

}  // namespace
}  // namespace pagecast

int main(int argc, char** argv) {
  return pagecast::status_of([=] { return pagecast::run_command(argc, argv); });
}
