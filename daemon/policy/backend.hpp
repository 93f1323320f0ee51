#pragma once

#include "trace/access.hpp"

namespace pagecast {

/// Carries out an engine's decisions. The engine calls it in the middle of its own work, so from these
/// functions a backend may call Engine::hold and the engine's const functions, but no others.
class Backend {
 public:
  virtual ~Backend() = default;

  /// Whether the page could be fetched: its file is readable and reaches that far.
  virtual bool exists(PageId /*page*/) const { return true; }

  /// Asks to start one more prefetch. False makes it wait. The backend may take the request as a reason to
  /// grow.
  virtual bool admit_prefetch() { return true; }

  /// The engine has given `frame` to `access.page`, and counts the page as resident from now on. A backend
  /// that fills the frame later holds it until then.
  virtual void fetch(FrameId frame, const Access& access) = 0;

  /// `page` has left `frame`, whether it was evicted or dropped. `wasted` is set if it was prefetched and
  /// never accessed; `source` is then the one it was prefetched for, and otherwise 0.
  virtual void evict(FrameId frame, PageId page, bool wasted, SourceId source) = 0;
};

/// For an engine whose decisions need no carrying out.
class NullBackend final : public Backend {
 public:
  void fetch(FrameId /*frame*/, const Access& /*access*/) override {}
  void evict(FrameId /*frame*/, PageId /*page*/, bool /*wasted*/, SourceId /*source*/) override {}
};

}  // namespace pagecast
