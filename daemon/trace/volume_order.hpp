#pragma once

#include <map>
#include <memory>
#include <optional>

#include "trace/request.hpp"

namespace pagecast {

/// The numbers that an earlier trace gave to its volumes, so that a page keeps its id in a later one.
class VolumeOrder {
 public:
  /// `names` are the earlier trace's TraceInfo::volumes.
  explicit VolumeOrder(const std::vector<std::string>& names);

  /// Returns the volume's number in the earlier trace, or nothing if it was not there. If that trace had a
  /// single unnamed volume, the first name that is asked for claims its number.
  std::optional<uint32_t> find_or_claim(const std::string& name);
  uint32_t size() const { return static_cast<uint32_t>(numbers_.size()); }

 private:
  std::map<std::string, uint32_t> numbers_;
  bool unclaimed_;
};

/// Returns a reader of `trace` in which each volume has its number in `names`, and any others have higher
/// numbers. Its info() is that of `trace`, so the new numbers are not indices into info().volumes. `trace`
/// must outlive it.
std::unique_ptr<TraceReader> with_volume_order(TraceReader& trace, const std::vector<std::string>& names);

}  // namespace pagecast
