#pragma once

#include <map>
#include <memory>
#include <optional>

#include "trace/request.hpp"

namespace pagecast {

/// The numbers that an earlier trace gave to its volumes, so that a page keeps its id in a later one.
class VolumeOrder {
 public:
  explicit VolumeOrder(const std::vector<std::string>& names);

  /// Nothing for a volume that it did not have. If it had just one, with no name, that stands for the
  /// first that is asked about.
  std::optional<uint32_t> find_or_claim(const std::string& name);
  uint32_t size() const { return static_cast<uint32_t>(numbers_.size()); }

 private:
  std::map<std::string, uint32_t> numbers_;
  bool unclaimed_;
};

/// Gives the trace's volumes their numbers in `names`, and others the numbers after those. The info of
/// the result is that of `trace`, which must outlive it.
std::unique_ptr<TraceReader> with_volume_order(TraceReader& trace, const std::vector<std::string>& names);

}  // namespace pagecast
