// libFuzzer's entry points. Usage: pagecast_fuzz CORPUS [FLAG...], where the folder has the name of a target.

#include <fcntl.h>

#include "base/files.hpp"
#include "fuzz/targets/targets.hpp"

namespace {

const pagecast::fuzz::Target* chosen = nullptr;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer's names
extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  const std::filesystem::path corpus = *count > 1 ? (*arguments)[1] : "";
  // A single input to run again lies in such a folder too.
  const bool single = is_regular_file(corpus);
  for (const auto* target : pagecast::fuzz::kTargets) {
    if (target->name == (single ? corpus.parent_path() : corpus).filename()) chosen = target;
  }
  if (chosen == nullptr) {
    std::fputs("name a folder called text, strace, binary, native, model, state or control\n", stderr);
    std::exit(2);
  }
  if (single) return 0;
  create_directories(corpus);
  int number = 0;
  for (const std::string& seed : chosen->seeds()) {
    const std::string path = corpus / ("seed" + std::to_string(++number));
    pagecast::write_all(pagecast::open_file(path, O_WRONLY | O_CREAT | O_TRUNC).get(), seed, path);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  chosen->accepts({data, size});
  return 0;
}
// NOLINTEND(readability-identifier-naming)
