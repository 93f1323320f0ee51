#include "cli/cache_options.hpp"

#include "base/memory_cap.hpp"
#include "base/process.hpp"
#include "base/units.hpp"
#include "cache/cache_options.hpp"
#include "cli/model_options.hpp"
#include "common/error.hpp"

namespace pagecast {
namespace {

/// Bytes, or a share of the memory that this process may use.
uint64_t parse_amount(const std::string& text) {
  const uint64_t memory = available_memory();
  const uint64_t bytes = text.ends_with('%')
                             ? static_cast<uint64_t>(parse_share(text) * static_cast<double>(memory))
                             : parse_size(text);
  if (bytes > memory)
    throw UsageError(format_size(bytes) + " is more than the " + format_size(memory) +
                     " of memory that this process may use");
  return bytes;
}

void declare_rules(Arguments& arguments, CacheOptions& options) {
  const auto rule = [&](const char* name, const char* help, Patterns& patterns) {
    arguments.option(name, "PATTERN...", help,
                     [&patterns](const std::string& text) { patterns.push_back(normal_pattern(text)); });
  };
  rule("--include", "Cache only these paths: a folder, a file or a shell pattern", options.rules.include);
  rule("--exclude", "Never cache these", options.rules.exclude);
  rule("--pin", "Never evict these, up to the quota", options.rules.pin);
  rule("--no-prefetch", "Never prefetch these", options.rules.no_prefetch);
  rule("--relaxed", "Cache these without a lease, even on NFS or while open for writing",
       options.rules.relaxed);
  arguments.option("--pin-quota", "SIZE", "For pinned pages; at most half the cache (default: a quarter)",
                   [&](const std::string& text) { options.pin_quota = parse_size(text); });
}

}  // namespace

void declare_cache_options(Arguments& arguments, CacheOptions& options) {
  options.bytes = available_memory() / 4;
  options.page_shift = machine_page_shift();
  arguments.option("--cache-size", "SIZE",
                   "The most memory for pages: bytes, or a share of what there is (default: 25%)",
                   [&](const std::string& text) {
                     options.bytes = parse_amount(text);
                     Budget::check(options.bytes, machine_page_shift());
                   });
  arguments.option("--page-size", "SIZE", "The unit of caching (default: the machine's page)",
                   [&](const std::string& text) {
                     options.page_shift = parse_page_shift(text, sysconf(_SC_PAGESIZE), 2 * kMiB);
                   });
  arguments.flag("--reserve", "Take the memory at the start, in huge pages, and not as the cache fills",
                 options.reserve);
  // Each is tried at once, so that an error can name its flag or its line.
  arguments.option("--evict", "NAME", "One of " + evictor_names(/*live_only=*/true),
                   [&](const std::string& text) {
                     require_live(text);
                     make_policy({text, "none"});
                     options.policy.evict = text;
                   });
  arguments.option("--prefetch", "NAME", "One of " + prefetcher_names() + ", or several joined by +",
                   [&](const std::string& text) {
                     make_policy({"lru", text});
                     options.policy.prefetch = text;
                   });
  arguments.option(
      "--swaps", "N", "Pages that may be prefetched for each access",
      [&](const std::string& text) { options.policy.swaps = parse_integer(text, 0, UINT32_MAX); });
  declare_rules(arguments, options);
  declare_model_options(arguments, options.policy.models);
  arguments.option("--train-cpu", "PERCENT", "Of one core, for training networks again (default: 25%)",
                   [&](const std::string& text) { options.training_share = parse_share(text); });
}

}  // namespace pagecast
