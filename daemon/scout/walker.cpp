#include "scout/walker.hpp"

#include <linux/openat2.h>

#include <algorithm>

#include "base/process.hpp"
#include "scout/lookups.hpp"

namespace pagecast::scout {
namespace {

using advisor::Walk;

/// Names come before the content of files that are needed somewhat sooner, since more waits for them.
constexpr Fetcher::Priority kHeadStart = 1024;

template <typename Chores>
Fetcher::Priority soonest(const Chores& chores) {
  return std::ranges::min(chores, {}, &Walk::Chore::due).due;
}

}  // namespace

Walker::~Walker() {
  errand_->is_cancelled = true;
  resources_.drop_cancelled();
}

void Walker::on_sighting(Walk::Sighting sighting, pid_t process, Nanos now) {
  process_ = process;
  if (seen_at_ != 0) usual_gap_ += (now - seen_at_ - usual_gap_) / 8;
  seen_at_ = now;
  sightings_.push_back(std::move(sighting));
}

size_t Walker::most_entries() {
  constexpr uint64_t kBytesForAnEntry = 128;
  return std::max(4 * advisor::kMostEntriesAhead,
                  (resources_.longest_lead() << machine_page_shift()) / kBytesForAnEntry);
}

bool Walker::has_ended(Nanos now) {
  return now - seen_at_ > kSecond + 8 * usual_gap_ ||
         (walk_.size() > 4 * advisor::kMostEntriesAhead && walk_.size() > 2 * most_entries());
}

void Walker::add_counts(ScoutCounts& counts) const {
  const uint64_t fetched = errand_->fetched;
  counts[Forecast::tree].fetched += fetched;
  counts[Forecast::tree].used += static_cast<uint64_t>(static_cast<double>(fetched) * walk_.used_share());
}

void Walker::ask(Fetcher::Priority priority,
                 std::function<std::function<void(Walk&)>(const ProcessRights&)> work) {
  resources_.device(device_).fetcher.look_up(
      priority - kHeadStart, errand_,
      [walker = weak_from_this(), &resources = resources_, rights = rights_, work = std::move(work)] {
        resources.post([walker, answer = work(*rights)] {
          const auto alive = walker.lock();
          if (!alive) return;
          answer(alive->walk_);
          alive->has_news_ = true;
        });
      });
}

void Walker::list(const Chore& chore) {
  if (!resources_.rules().allows(Forecast::tree, chore.path)) return walk_.on_listed(chore.path, {});
  ask(chore.due, [path = chore.path, most = most_entries(), device = device_](const ProcessRights& rights) {
    return [path, entries = list_folder(rights, path, most, device)](Walk& walk) mutable {
      walk.on_listed(path, std::move(entries));
    };
  });
}

void Walker::examine_all(std::vector<Chore> chores) {
  // Inodes that are near each other come with one read.
  constexpr size_t kNamesInATask = 16;
  std::ranges::sort(chores, {}, [](const Chore& chore) { return std::pair(chore.due / 256, chore.inode); });
  for (size_t first = 0; first < chores.size(); first += kNamesInATask) {
    const auto some = std::span(chores).subspan(first, std::min(kNamesInATask, chores.size() - first));
    ask(soonest(some), [own = std::vector(some.begin(), some.end())](const ProcessRights& rights) {
      std::vector<Walk::Finding> findings;
      findings.reserve(own.size());
      for (const Chore& chore : own) findings.push_back(examine(rights, chore));
      return [own, findings](Walk& walk) {
        for (size_t i = 0; i < own.size(); ++i) walk.on_examined(own[i], findings[i]);
      };
    });
  }
}

void Walker::fetch_all(std::vector<Chore> chores) {
  const size_t most_files = std::clamp<size_t>(descriptor_limit() / 32, 16, 1024);
  Fetcher& fetcher = resources_.device(device_).fetcher;
  for (size_t first = 0; first < chores.size(); first += most_files) {
    const auto some = std::span(chores).subspan(first, std::min(most_files, chores.size() - first));
    const Fetcher::Priority due = soonest(some);
    fetcher.look_up(
        due, errand_,
        [&fetcher, due, errand = errand_, rights = rights_, own = std::vector(some.begin(), some.end())] {
          std::vector<std::string> paths;
          paths.reserve(own.size());
          for (const Chore& chore : own) paths.push_back(chore.path);
          const auto files = OpenFile::open_all(*rights, paths, RESOLVE_NO_SYMLINKS);
          std::vector<Extent> extents;
          for (size_t i = 0; i < files.size(); ++i) {
            if (!files[i].file) continue;
            for (const PageRun& run : files[i].file->data_in({0, own[i].pages}))
              extents.push_back({files[i].file, run});
          }
          fetcher.read_sorted(due, errand, std::move(extents));
        });
  }
}

void Walker::step() {
  if (!std::exchange(has_news_, false) && sightings_.empty()) return;
  walk_.on_sightings(std::exchange(sightings_, {}));
  std::vector<Chore> to_examine;
  std::vector<Chore> to_fetch;
  for (Chore& chore : walk_.plan(walk_.is_trusted() ? resources_.longest_lead() : 0)) {
    if (chore.kind == Chore::Kind::list) {
      list(chore);
    } else if (chore.kind == Chore::Kind::hear) {
      ask(chore.due, [chore](const ProcessRights& rights) {
        return [chore, testimony = hear(rights, chore)](Walk& walk) { walk.on_heard(chore, testimony); };
      });
    } else if (!resources_.rules().allows(Forecast::tree, chore.path)) {
      if (chore.kind != Chore::Kind::fetch) walk_.on_examined(chore, {});
    } else {
      (chore.kind == Chore::Kind::fetch ? to_fetch : to_examine).push_back(std::move(chore));
    }
  }
  examine_all(std::move(to_examine));
  fetch_all(std::move(to_fetch));
}

}  // namespace pagecast::scout
