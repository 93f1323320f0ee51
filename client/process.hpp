#pragma once

#include "link.hpp"
#include "sequence.hpp"
#include "shim_access.hpp"

namespace pagecast::client {

/// All that the library keeps for the whole process.
struct Process {
  Link link;
  Sequence sequence{link};
  std::atomic<ReadObserver> observer = nullptr;  ///< relaxed: it is set once, as the process starts

  /// Never destroyed, since other threads may still be reading when the process exits.
  static Process& get() {
    static Process& process = create();
    return process;
  }

 private:
  static Process& create();
};

}  // namespace pagecast::client
