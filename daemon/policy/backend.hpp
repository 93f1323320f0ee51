#pragma once

#include "trace/access.hpp"

namespace pagecast {

/// Carries out the engine's decisions. It may call Engine::hold from these, and nothing else.
class Backend {
 public:
  virtual ~Backend() = default;

  /// Whether the page could be fetched: its file is readable and reaches that far.
  virtual bool exists(PageId /*page*/) const { return true; }

  /// Whether the device can take another prefetch now.
  virtual bool can_prefetch() { return true; }

  virtual void fetch(FrameId frame, const Access& access) = 0;

  /// `wasted` if the page was prefetched, for `source`, and never accessed.
  virtual void evict(FrameId frame, PageId page, bool wasted, SourceId source) = 0;
};

/// For an engine whose decisions need no carrying out.
class NullBackend final : public Backend {
 public:
  void fetch(FrameId /*frame*/, const Access& /*access*/) override {}
  void evict(FrameId /*frame*/, PageId /*page*/, bool /*wasted*/, SourceId /*source*/) override {}
};

}  // namespace pagecast
