#pragma once

#include "hinted_files.hpp"
#include "link.hpp"
#include "sequence.hpp"

namespace pagecast::client {

/// All that the library keeps for the whole process.
struct Process {
  Link link;
  Sequence sequence{link};
  HintedFiles hinted_files;

  /// Never destroyed, since other threads may still be reading when the process exits.
  static Process& get() {
    static Process& process = create();
    return process;
  }

 private:
  static Process& create();
};

}  // namespace pagecast::client
