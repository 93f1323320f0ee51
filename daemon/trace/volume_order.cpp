#include "trace/volume_order.hpp"

#include <utility>

namespace pagecast {
namespace {

class Renumbered final : public TraceReader {
 public:
  Renumbered(TraceReader& trace, const std::vector<std::string>& names) : trace_(trace), order_(names) {}

  bool read(std::vector<Request>& batch) override {
    if (!trace_.read(batch)) return false;
    while (numbers_.size() < info().volumes.size()) {
      const auto own = static_cast<uint32_t>(numbers_.size());
      numbers_.push_back(order_.find_or_claim(info().volumes[own]).value_or(order_.size() + own));
    }
    for (Request& request : batch) {
      if (request.volume < numbers_.size()) request.volume = numbers_[request.volume];
    }
    return true;
  }

  const TraceInfo& info() const override { return trace_.info(); }
  double progress() const override { return trace_.progress(); }

 private:
  TraceReader& trace_;
  VolumeOrder order_;
  std::vector<uint32_t> numbers_;
};

}  // namespace

VolumeOrder::VolumeOrder(const std::vector<std::string>& names)
    : unclaimed_(names.size() == 1 && names[0].empty()) {
  for (const std::string& name : names) numbers_.emplace(name, size());
}

std::optional<uint32_t> VolumeOrder::find_or_claim(const std::string& name) {
  if (std::exchange(unclaimed_, false)) numbers_ = {{name, 0}};
  const auto found = numbers_.find(name);
  return found == numbers_.end() ? std::nullopt : std::optional(found->second);
}

std::unique_ptr<TraceReader> with_volume_order(TraceReader& trace, const std::vector<std::string>& names) {
  return std::make_unique<Renumbered>(trace, names);
}

}  // namespace pagecast
