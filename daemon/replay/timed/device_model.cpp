#include "replay/timed/device_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "base/units.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

void set_figure(DeviceModel& device, const std::string& figure) {
  const size_t equals = figure.find('=');
  const std::string key = equals == std::string::npos ? "" : figure.substr(0, equals);
  const std::string value = figure.substr(equals + 1);
  if (key == "latency") {
    device.latency = parse_short_time(value);
  } else if (key == "bandwidth") {
    device.bandwidth = parse_size(value.substr(0, value.rfind("/s")));
    if (device.bandwidth < kMiB)
      throw UsageError("a bandwidth of " + value + " is less than 1 MiB a second (example: bandwidth=500M)");
  } else if (key == "depth") {
    device.depth = static_cast<uint32_t>(parse_integer(value, 1, 65536));
  } else if (key == "iops") {
    device.iops = static_cast<uint32_t>(parse_integer(value, 1, 100'000'000));
  } else if (figure == "batches") {
    device.batches = true;
  } else {
    throw UsageError(fmt::format(
        "\"{}\" is not understood (give one of {}, or figures such as latency=60us,bandwidth=2G,depth=8)",
        figure, join_names(usual_devices())));
  }
  device.name.clear();
}

}  // namespace

std::array<DeviceModel, 4> usual_devices() {
  return {{{"ssd", 80 * kMicrosecond, 2 * kGiB, 16},
           {"hdd", 8 * kMillisecond, 150 * kMiB, 1, /*seeks=*/true},
           {"cloud", kMillisecond, 125 * kMiB, 3},
           {"remote", 2 * kMillisecond, 500 * kMiB, 40}}};
}

std::string DeviceModel::describe() const {
  return fmt::format("{}{} a {}, {}/s, depth {}{}{}", name.empty() ? "" : name + ", ",
                     format_duration(latency), seeks ? "seek" : "read", format_size(bandwidth), depth,
                     iops == 0 ? "" : fmt::format(", {} reads a second", iops),
                     batches ? ", in batches" : "");
}

DeviceModel parse_device(const std::string& text) {
  const auto usual = usual_devices();
  const std::vector<std::string> parts = split(text, ',');
  const auto* named = std::ranges::find(usual, trim(parts[0]), &DeviceModel::name);
  DeviceModel device = named == usual.end() ? usual[0] : *named;
  for (size_t i = named == usual.end() ? 0 : 1; i < parts.size(); ++i)
    set_figure(device, std::string(trim(parts[i])));
  return device;
}

Nanos parse_short_time(const std::string& text) {
  if (text == "0") return 0;
  const auto refusal = [&] {
    return UsageError('"' + text + "\" is not a time from 0 to 10s (examples: 60us, 8ms)");
  };
  if (!text.ends_with('s')) throw refusal();
  Nanos time = 0;
  try {
    time = text.ends_with("us")
               ? std::llround(parse_number(text.substr(0, text.size() - 2), 0, 1e9) * kMicrosecond)
               : parse_duration(text);
  } catch (const UsageError&) {
    throw refusal();
  }
  if (time > 10 * kSecond) throw refusal();
  return time;
}

}  // namespace pagecast
