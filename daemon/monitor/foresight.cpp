#include "monitor/foresight.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <unordered_set>

#include "common/advisor/constants.hpp"

namespace pagecast {
namespace {

/// Fewer folders or pairs of files than this say nothing of an order.
constexpr size_t kFewestVotes = 32;

struct Extent {
  PageRun pages;
  std::optional<PageId> place;
};

Extent extent_of(PageRun pages, const KnownFiles& files) {
  const auto file = files.find(file_of(pages.first));
  if (file == files.end() || !file->second.place) return {pages};
  return {pages, *file->second.place + index_of(pages.first)};
}

/// Sorts a batch for the disk, and cuts it into pieces that one call submits together.
void add_batch(std::vector<Extent>& batch, size_t from_step, Foresight& foresight) {
  std::ranges::stable_sort(batch, {}, &Extent::place);
  uint64_t room = 0;
  size_t requests = 0;
  std::optional<PageId> next_place;
  for (auto [pages, place] : batch) {
    // Each lookup is a call of its own.
    const bool is_lookup = file_of(pages.first) == Transcript::kDisk;
    if (is_lookup || ((!place || place != next_place) &&
                      (++requests > advisor::kMostRequestsInAPiece || pages.count > room)))
      room = 0;
    next_place = place ? std::optional(*place + pages.count) : std::nullopt;
    while (pages.count > 0) {
      if (room == 0) {
        foresight.pieces.push_back({from_step});
        room = is_lookup ? pages.count : advisor::kLongestFetch;
        requests = 1;
      }
      const uint64_t taken = std::min(room, pages.count);
      foresight.pieces.back().runs.push_back({pages.first, taken});
      pages = {pages.first + taken, pages.count - taken};
      room -= taken;
    }
  }
  batch.clear();
}

/// Says from which step on a later one is within a lead. Steps must be given in order.
class Lead {
 public:
  Lead(uint64_t most_entries, uint64_t most_pages) : most_entries_(most_entries), most_pages_(most_pages) {}

  size_t known_from(size_t step, uint64_t pages) {
    ahead_.emplace_back(step, pages);
    pages_ += pages;
    while (ahead_.size() > 1 && (ahead_.size() > most_entries_ || pages_ > most_pages_)) {
      from_ = ahead_.front().first;
      pages_ -= ahead_.front().second;
      ahead_.pop_front();
    }
    return from_;
  }

 private:
  uint64_t most_entries_;
  uint64_t most_pages_;
  std::deque<std::pair<size_t, uint64_t>> ahead_;
  uint64_t pages_ = 0;
  size_t from_ = 0;
};

/// Counts, for each order, the files that came after the one before them in their folder.
struct OrderVotes {
  std::array<size_t, advisor::TreeOrder::kCount> in_order{};
  size_t pairs = 0;

  void add(advisor::Folder& folder, const std::string& before, const std::string& after) {
    const advisor::TreeEntry* one = folder.find(before.substr(before.rfind('/') + 1));
    const advisor::TreeEntry* other = folder.find(after.substr(after.rfind('/') + 1));
    if (one == nullptr || other == nullptr) return;
    ++pairs;
    for (size_t order = 0; order < in_order.size(); ++order)
      in_order[order] += advisor::Folder::precedes(*one, *other, advisor::TreeOrder::numbered(order)) ? 1 : 0;
  }
};

}  // namespace

bool is_walk(const Transcript& transcript, const KnownFiles& files, const ListFolder& list) {
  constexpr size_t kMostFolders = 64;
  size_t listings = 0;
  size_t others = 0;
  std::unordered_set<FileId> seen;
  std::vector<const std::string*> last_paths(transcript.threads().size());
  std::map<std::string, advisor::Folder, std::less<>> folders;
  OrderVotes votes;
  for (const Transcript::Step& step : transcript.steps()) {
    listings += step.kind == Transcript::Step::Kind::listing ? 1 : 0;
    others += step.kind == Transcript::Step::Kind::lookup ? 1 : 0;
    const auto file = files.find(file_of(step.first));
    if (step.ahead_count == 0 || file == files.end() || !seen.insert(file->first).second) continue;
    ++others;
    const std::string& path = file->second.path;
    const std::string* before = std::exchange(last_paths[step.thread], &path);
    const std::string_view name = advisor::parent_of(path);
    if (before == nullptr || path.empty() || advisor::parent_of(*before) != name) continue;
    auto folder = folders.find(name);
    if (folder == folders.end() && folders.size() < kMostFolders) {
      folder = folders.try_emplace(std::string(name)).first;
      folder->second.set_entries(list(folder->first));
    }
    if (folder != folders.end()) votes.add(folder->second, *before, path);
  }
  // By chance, half of the pairs are in any one order.
  return (listings >= kFewestVotes && listings > others) ||
         (votes.pairs >= kFewestVotes && 10 * std::ranges::max(votes.in_order) >= 9 * votes.pairs);
}

Foresight foresee_walk(const Transcript& transcript, const KnownFiles& files, uint64_t lead, Nanos latency) {
  // A scout learns from samples, which take time as well as entries.
  constexpr Nanos kTimeToLearn = 60 * kMillisecond;
  const size_t to_learn =
      kFewestVotes + static_cast<size_t>(kTimeToLearn / std::max(latency, 100 * kMicrosecond));
  Foresight foresight;
  Lead limit(advisor::kMostEntriesAhead, lead);
  std::vector<Extent> batch;
  std::vector<size_t> entries;
  size_t reads = 0;
  size_t from = 0;
  for (size_t index = 0; index < transcript.steps().size(); ++index) {
    const Transcript::Step& step = transcript.steps()[index];
    const auto file = files.find(file_of(step.first));
    if (step.ahead_count == 0 ||
        (file != files.end() && file->second.is_large && file->second.pages > lead / 4))
      continue;
    entries.push_back(index);
    // Whether files are read is learned apart from the order of folders.
    if (!step.is_lookup()) ++reads;
    if ((step.is_lookup() ? entries.size() : reads) <= to_learn) continue;
    // The lead grows as the walk goes on.
    from =
        std::max(limit.known_from(index, step.ahead_count), entries[std::max(to_learn, entries.size() / 4)]);
    batch.push_back(extent_of(step.ahead(), files));
    if (batch.size() >= advisor::files_in_a_batch(entries.size())) add_batch(batch, from, foresight);
  }
  add_batch(batch, from, foresight);
  return foresight;
}

Foresight foresee_by_profile(const Transcript& transcript, const KnownFiles& files, uint64_t room) {
  std::vector<std::vector<PageRun>> entries;
  std::unordered_map<FileId, size_t> entry_of;
  PageSet taken;
  for (const Transcript::Step& step : transcript.steps()) {
    if (step.ahead_count == 0) continue;
    const FileId id = file_of(step.first);
    const size_t entry =
        step.is_lookup() ? entries.size() : entry_of.try_emplace(id, entries.size()).first->second;
    if (entry == entries.size()) entries.emplace_back();
    const auto file = files.find(id);
    const bool is_whole = file != files.end() && !file->second.is_large;
    const PageRun pages = is_whole ? PageRun{page_id(id, 0), file->second.pages} : step.ahead();
    const auto more = static_cast<uint64_t>(taken.insert(pages));
    if (more > room) break;
    room -= more;
    if (more > 0) entries[entry].push_back(pages);
  }
  Foresight foresight;
  std::vector<Extent> batch;
  size_t in_batch = 0;
  for (size_t entry = 0; entry < entries.size(); ++entry) {
    std::ranges::sort(entries[entry], {}, &PageRun::first);
    const size_t first = batch.size();
    for (const PageRun& run : entries[entry]) {
      if (batch.size() == first || batch.back().pages.end() + advisor::kWidestGapInProfile < run.first)
        batch.push_back(extent_of(run, files));
      PageRun& last = batch.back().pages;
      last.count = std::max(last.end(), run.end()) - last.first;
    }
    if (++in_batch >= advisor::files_in_a_batch(entry)) add_batch(batch, 0, foresight), in_batch = 0;
  }
  add_batch(batch, 0, foresight);
  return foresight;
}

Foresight foresee_by_hints(const Transcript& transcript, uint64_t lead) {
  Foresight foresight;
  Lead limit(advisor::kMostRequestsAhead, lead);
  for (size_t index = 0; index < transcript.steps().size(); ++index) {
    const Transcript::Step& step = transcript.steps()[index];
    if (step.count > 0 && step.kind != Transcript::Step::Kind::direct)
      foresight.pieces.push_back({limit.known_from(index, step.count), {step.pages()}});
  }
  return foresight;
}

}  // namespace pagecast
