#include "profile/profile.hpp"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <climits>
#include <unordered_map>

#include "base/bytes.hpp"
#include "base/files.hpp"

namespace pagecast {
namespace {

/// A read of an order is stored as its first block, and in the low bits its length.
constexpr uint32_t kCountBits = 16;

}  // namespace

void append_range(Profile::Ranges& ranges, uint64_t first, uint64_t count, Profile::Heat heat) {
  if (count == 0 || count > UINT32_MAX || heat < Profile::kColdest) return;
  if (!ranges.empty() && ranges.back().end() == first && ranges.back().heat == heat &&
      ranges.back().count + count <= UINT32_MAX) {
    ranges.back().count += static_cast<uint32_t>(count);
  } else {
    ranges.push_back({first, static_cast<uint32_t>(count), heat});
  }
}

Profile::Ranges merge_ranges(const Profile::Ranges& earlier, const Profile::Ranges& seen, bool is_whole) {
  Profile::Ranges merged;
  std::array<std::span<const Profile::Range>, 2> rest = {earlier, seen};
  for (uint64_t at = 0; !rest[0].empty() || !rest[1].empty();) {
    std::array<int, 2> heats{};
    uint64_t until = UINT64_MAX;
    for (size_t side = 0; side < rest.size(); ++side) {
      if (rest[side].empty()) continue;
      const Profile::Range& range = rest[side].front();
      if (range.first <= at) heats[side] = range.heat;
      until = std::min(until, range.first <= at ? range.end() : range.first);
    }
    const int heat = is_whole ? heats[0] / 2 + heats[1] : std::max(heats[0], heats[1]);
    append_range(merged, at, until - at, static_cast<Profile::Heat>(std::min(heat, UINT8_MAX)));
    at = until;
    for (auto& ranges : rest) {
      if (!ranges.empty() && ranges.front().end() <= at) ranges = ranges.subspan(1);
    }
  }
  return merged;
}

Profile::Order merge_orders(const Profile::Order& earlier, const Profile::Order& seen) {
  constexpr size_t kSample = 1024;
  constexpr size_t kStepsInCommon = 8;
  if (seen.size() < kSample) return earlier;
  if (earlier.empty()) return seen;
  std::unordered_map<uint64_t, uint64_t> steps;
  for (size_t i = 1; i < earlier.size(); i += earlier.size() / kSample + 1) {
    if (earlier[i].first != earlier[i - 1].end()) steps[earlier[i - 1].first] = earlier[i].first;
  }
  size_t in_common = 0;
  for (size_t i = 1; i < seen.size() && in_common < kStepsInCommon; ++i) {
    const auto step = steps.find(seen[i - 1].first);
    if (step != steps.end() && step->second == seen[i].first) ++in_common;
  }
  // A run that has only begun says little.
  if (2 * seen.size() < earlier.size()) return earlier;
  return in_common == kStepsInCommon ? seen : Profile::Order(seen.begin(), seen.begin() + kSample);
}

size_t Profile::move_paths(const std::string& from, const std::string& to) {
  const std::string_view old_start = from == "/" ? "" : std::string_view(from);
  size_t moved = 0;
  for (Entry& entry : entries) {
    std::string& path = entry.path;
    if (!path.starts_with(old_start) || (path.size() > old_start.size() && path[old_start.size()] != '/'))
      continue;
    path.replace(0, old_start.size(), to == "/" ? "" : to);
    if (path.empty()) path = "/";
    ++moved;
  }
  return moved;
}

void Profile::trim() {
  if (entries.size() > kMostEntries) entries.resize(kMostEntries);
  std::array<size_t, UINT8_MAX + 1> by_heat{};
  for (const Entry& entry : entries) {
    for (const Range& range : entry.ranges) ++by_heat[range.heat];
  }
  // What is left of each heat's room, the hottest first.
  size_t room = kMostRanges;
  for (size_t heat = by_heat.size(); heat-- > 0;) room -= by_heat[heat] = std::min(by_heat[heat], room);
  for (Entry& entry : entries) {
    std::erase_if(entry.ranges, [&](const Range& range) {
      if (by_heat[range.heat] == 0) return true;
      --by_heat[range.heat];
      return false;
    });
  }
  size_t reads = 0;
  for (const Entry& entry : entries) reads += entry.order.size();
  for (Entry& entry : entries) {
    const size_t kept = entry.order.size() * kLongestOrder / std::max(reads, kLongestOrder);
    entry.order.erase(entry.order.begin(), entry.order.end() - static_cast<ptrdiff_t>(kept));
  }
}

std::string Profile::encode() const {
  ByteWriter out;
  out.put<uint64_t>(entries.size());
  for (const Entry& entry : entries) {
    out.put_text(entry.path);
    out.put<uint8_t>(entry.is_folder ? 1 : 0);
    out.put<uint32_t>(entry.user);
    out.put(entry.heat);
    out.put<uint64_t>(entry.ranges.size());
    for (const Range& range : entry.ranges) {
      out.put(range.first);
      out.put(range.count);
      out.put(range.heat);
    }
    out.put<uint64_t>(entry.order.size());
    for (const PageRun& read : entry.order) out.put<uint64_t>(read.first << kCountBits | read.count);
  }
  return kEnvelope.seal(out.bytes());
}

Profile Profile::decode(std::string_view bytes, const std::string& path) {
  constexpr size_t kEntryBytes = 30;
  constexpr size_t kRangeBytes = 13;
  constexpr uint64_t kMostBlocks = uint64_t{1} << 48;
  ByteReader in(kEnvelope.open(bytes, path));
  Profile profile;
  try {
    profile.entries.resize(in.get_length(kEntryBytes));
    for (Entry& entry : profile.entries) {
      entry = {in.get_text(), in.get<uint8_t>() != 0, in.get<uint32_t>(), in.get<Heat>()};
      ByteReader::require(entry.path.starts_with('/') && entry.path.find('\0') == std::string::npos,
                          "a path is not absolute");
      entry.ranges.resize(in.get_length(kRangeBytes));
      uint64_t end = 0;
      for (Range& range : entry.ranges) {
        range = {in.get<uint64_t>(), in.get<uint32_t>(), in.get<Heat>()};
        ByteReader::require(range.first >= end && range.first < kMostBlocks && range.count > 0,
                            "its ranges are out of order");
        end = range.end();
      }
      entry.order.resize(in.get_length(sizeof(uint64_t)));
      for (PageRun& read : entry.order) {
        const auto both = in.get<uint64_t>();
        read = {both >> kCountBits, both & ((1 << kCountBits) - 1)};
        ByteReader::require(read.count > 0, "its order has an empty read");
      }
    }
    ByteReader::require(in.done(), "it goes on after its last entry");
  } catch (const Error& error) {
    throw Error(path + " is damaged: " + error.what());
  }
  return profile;
}

Profile Profile::read(const std::string& path) {
  return decode(kEnvelope.read(open_file(path, O_RDONLY).get(), path), path);
}

}  // namespace pagecast
