#include "steer/steering_report.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "base/process.hpp"
#include "base/units.hpp"

namespace pagecast {

std::string describe_steering(const Steering::Counts& counts, Nanos elapsed, uint32_t page_shift, bool json,
                              bool last) {
  const uint64_t from_device = device_bytes_read(getpid());
  if (json) {
    const nlohmann::ordered_json steering = {
        {"accesses", counts.accesses}, {"fetched", counts.fetched},
        {"used", counts.used},         {"evicted", counts.evicted},
        {"device_bytes", from_device}, {"resting_seconds", to_seconds(counts.resting)}};
    return nlohmann::ordered_json{{"type", last ? "steering_summary" : "steering"},
                                  {"seconds", to_seconds(elapsed)},
                                  {"steering", steering}}
               .dump() +
           '\n';
  }
  return fmt::format(
      "{}{:.1f} s: fetched {} ({} from the device), of which {} was used; rested {} of the time\n",
      last ? "in all, " : "", to_seconds(elapsed), format_size(counts.fetched << page_shift),
      format_size(from_device), format_share(counts.used, counts.fetched),
      format_share(counts.resting, elapsed));
}

}  // namespace pagecast
