#include "service/status.hpp"

#include <nlohmann/json.hpp>
#include "cache/session/steerer.hpp"

#include "base/files.hpp"
#include "cache/cache.hpp"
#include "common/error.hpp"
#include "protocol/endpoint.hpp"

namespace pagecast {
namespace {

using Json = nlohmann::ordered_json;

/// Building the list stalls the daemon, so it is cut to the files that matter most.
constexpr size_t kMaxFilesListed = 1000;

Json describe(const Histogram& latency) {
  return {{"count", latency.count()},
          {"p50", latency.quantile(0.5)},
          {"p90", latency.quantile(0.9)},
          {"p99", latency.quantile(0.99)},
          {"p999", latency.quantile(0.999)}};
}

/// Adds the counts to `object`. Some are kept for clients and not for files; `of_readers` includes those.
Json with_stats(Json object, const CacheStats& stats, bool of_readers) {
  object["hits"] = stats.hits;
  object["misses"] = stats.misses;
  object["waits"] = stats.waits;
  object["captured"] = stats.captured;
  object["prefetched"] = stats.prefetched;
  object["prefetch_used"] = stats.prefetch_used;
  object["prefetch_wasted"] = stats.prefetch_wasted;
  object["device_reads"] = stats.device_reads;
  object["device_bytes"] = stats.device_bytes;
  object["copied_bytes"] = stats.copied_bytes;
  for (size_t reason = 1; reason < protocol::kReasonTexts.size(); ++reason) {
    object["kernel_reads"][std::string(protocol::kReasonTexts[reason].key)] = stats.kernel_reads[reason];
  }
  if (of_readers) {
    object["bytes"] = {
        {"passed", stats.passed_bytes}, {"steered", stats.steered_bytes}, {"managed", stats.managed_bytes}};
    object["advised_bytes"] = stats.advised_bytes;
    object["stalls_avoided"] = stats.stalls_avoided;
    object["latency_ns"]["hit"] = describe(stats.hit_latency);
    object["latency_ns"]["wait"] = describe(stats.wait_latency);
  }
  object["latency_ns"]["device"] = describe(stats.device_latency);
  return object;
}

Json describe(const CachedFile& file, uid_t uid, uint32_t page_shift) {
  const std::string_view refusal = protocol::kReasonTexts[static_cast<size_t>(file.refusal)].key;
  return with_stats({{"path", file.path},
                     {"uid", uid},
                     {"state", file.opens == 0 ? "closed" : (file.readable() ? "cached" : refusal)},
                     {"direct_io", file.direct},
                     {"coherence", file.treatment.relaxed ? "relaxed" : "strict"},
                     {"size", file.stamp.size},
                     {"used", uint64_t{file.frames.size} << page_shift}},
                    file.stats, false);
}

}  // namespace

std::string describe_status(const Cache& cache, uid_t viewer) {
  const auto visible = [viewer](uid_t owner) { return viewer == 0 || viewer == owner; };
  const uint32_t shift = cache.budget().page_shift();
  uint64_t used = 0;
  uint64_t registered = 0;
  std::vector<std::pair<const CachedFile*, uid_t>> files;
  for (const auto& [domain, entry] : cache.pools()) {
    used += entry.pool->engine().resident();
    registered += entry.pool->memory().registered_frames();
    for (const auto& file : entry.pool->files().files()) {
      if (file && visible(domain.uid)) files.emplace_back(file.get(), domain.uid);
    }
  }

  const PolicySpec& policy = cache.options().policy;
  Json status = with_stats({{"version", PAGECAST_VERSION},
                            {"pid", getpid()},
                            {"size", uint64_t{cache.budget().frames()} << shift},
                            {"usable", uint64_t{cache.budget().usable_frames()} << shift},
                            {"used", used << shift},
                            {"refilling", cache.refilling()},
                            {"client_count", cache.clients()},
                            {"page_size", uint64_t{1} << shift},
                            {"pinned", cache.pins().used << shift},
                            {"pools", cache.pools().size()},
                            {"evict", policy.evict},
                            {"prefetch", policy.prefetch},
                            {"swaps", policy.swaps.value_or(0)},
                            {"io", cache.device().name()},
                            {"registered", registered << shift},
                            {"fallbacks", cache.statistics().fallbacks()}},
                           cache.statistics().totals(), true);

  status["history_is_full"] = std::ranges::any_of(cache.pools(), [](const auto& each) {
    return each.second.steerer && each.second.steerer->overflows();
  });
  status["models"] = {{"advised", cache.background_counts().model_victims},
                      {"unadvised", cache.background_counts().fallback_victims},
                      {"events_dropped", cache.background_counts().events_dropped},
                      {"trainings", cache.trainer().rounds()},
                      {"swapped_in", cache.trainer().improvements()},
                      {"training_ns", cache.trainer().processor_time()}};

  status["clients"] = Json::array();
  for (const auto& [source, client] : cache.statistics().clients()) {
    if (!visible(client.uid)) continue;
    status["clients"].push_back(with_stats(
        {{"pid", client.pid}, {"uid", client.uid}, {"name", client.name}, {"connected", client.connected}},
        client.stats, true));
  }

  const size_t listed = std::min(files.size(), kMaxFilesListed);
  std::ranges::partial_sort(
      files, files.begin() + static_cast<ptrdiff_t>(listed), std::greater(),
      [](const auto& item) { return std::pair(item.first->frames.size, item.first->opens); });
  status["file_count"] = files.size();
  status["files"] = Json::array();
  for (size_t i = 0; i < listed; ++i)
    status["files"].push_back(describe(*files[i].first, files[i].second, shift));
  // File names need not be UTF-8.
  return status.dump(-1, ' ', false, Json::error_handler_t::replace);
}

namespace {

/// Returns nothing if the daemon hangs up before it replies, as it does when a reload builds a new cache.
/// With `last_try` that is an error too.
std::optional<std::string> ask_for_status(const std::string& socket_path, bool last_try) {
  constexpr Nanos kReplyTimeout = 3 * kSecond;
  const std::string chosen =
      socket_path.empty() ? protocol::environment(protocol::kSocketVariable) : socket_path;
  const std::string place =
      chosen.empty() ? protocol::user_socket() + " or " + protocol::kSystemSocket : chosen;
  const UniqueFd socket = chosen.empty() ? protocol::connect_to_daemon() : connect_to(chosen);
  if (!socket) {
    const std::string cause = describe_errno();
    throw Error("no daemon at " + place + ": " + cause + " (start one with `pagecast serve`)");
  }
  protocol::Reply reply;
  std::vector<UniqueFd> files;
  const bool sent = send_message(socket.get(), protocol::Request{.kind = protocol::Request::Kind::status});
  const bool silent = sent && !wait_readable(socket.get(), kReplyTimeout);
  if (!sent || silent || receive_message(socket.get(), reply, files) != Received::packet) {
    if (silent || last_try) throw Error("the daemon at " + place + " does not answer");
    return {};
  }
  if (files.empty())
    throw Error("the daemon at " + place + " speaks protocol version " + std::to_string(reply.version));
  return read_all(files.front().get(), "the status");
}

}  // namespace

std::string fetch_status(const std::string& socket_path) {
  const auto status = ask_for_status(socket_path, false);
  return status ? *status : *ask_for_status(socket_path, true);
}

}  // namespace pagecast
