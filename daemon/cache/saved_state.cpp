#include "cache/saved_state.hpp"

#include <fcntl.h>

#include <algorithm>

#include "base/bytes.hpp"
#include "base/files.hpp"
#include "base/units.hpp"
#include "trace/envelope.hpp"

namespace pagecast {
namespace {

constexpr Envelope kEnvelope{"PCSTATE\n", "state", 1};

void put(ByteWriter& out, const SavedState::Pool& pool) {
  out.put(pool.domain.uid);
  out.put(pool.domain.gid);
  out.put_list(pool.domain.groups);
  out.put_text(pool.domain.security_label);
  out.put(pool.mount_namespace);
  out.put_text(pool.learned);
  out.put<uint64_t>(pool.files.size());
  for (const SavedState::File& file : pool.files) {
    out.put_text(file.path);
    out.put(file.inode);
    out.put(file.changed);
    out.put<uint64_t>(file.pages.size());
    for (const PageRun& run : file.pages) {
      out.put(run.first);
      out.put(run.count);
    }
  }
}

SavedState::Pool get_pool(ByteReader& in) {
  SavedState::Pool pool{{in.get<uid_t>(), in.get<gid_t>(), in.get_list<gid_t>(), in.get_text()},
                        in.get<uint64_t>(),
                        in.get_text()};
  pool.files.resize(in.get_length(4 * sizeof(uint64_t)));
  for (SavedState::File& file : pool.files) {
    file = {in.get_text(), in.get<uint64_t>(), in.get<Nanos>()};
    file.pages.resize(in.get_length(sizeof(PageRun)));
    for (PageRun& run : file.pages) {
      run = {in.get<uint64_t>(), in.get<uint64_t>()};
      ByteReader::require(run.first < kPagesPerFile && run.count < kPagesPerFile, "a page is out of range");
    }
  }
  return pool;
}

}  // namespace

void SavedState::tidy() {
  for (Pool& pool : pools) {
    std::ranges::stable_sort(pool.files, std::greater(),
                             [](const File& file) { return ratio(file.hits, file.pages.size()); });
    for (File& file : pool.files) {
      std::ranges::sort(file.pages, {}, &PageRun::first);
      std::vector<PageRun> runs;
      for (const PageRun& run : file.pages) {
        (!runs.empty() && runs.back().end() == run.first ? runs.back()
                                                         : runs.emplace_back(PageRun{run.first}))
            .count += run.count;
      }
      file.pages = std::move(runs);
    }
  }
}

std::string SavedState::encode() const {
  ByteWriter out;
  out.put(page_shift);
  out.put_text(network ? network->encode() : "");
  out.put<uint64_t>(pools.size());
  for (const Pool& pool : pools) put(out, pool);
  return kEnvelope.seal(out.bytes());
}

SavedState SavedState::decode(std::string_view bytes, const std::string& path) {
  constexpr uint32_t kLargestPageShift = 21;
  ByteReader in(kEnvelope.open(bytes, path));
  try {
    SavedState state{in.get<uint32_t>()};
    if (const std::string network = in.get_text(); !network.empty())
      state.network = ModelFile::decode(network, "its model");
    for (size_t left = in.get_length(1); left > 0; --left) state.pools.push_back(get_pool(in));
    ByteReader::require(state.page_shift <= kLargestPageShift && in.done(), "its fields are out of range");
    return state;
  } catch (const Error& error) {
    throw Error(path + " is damaged: " + error.what());
  }
}

SavedState SavedState::read(const std::string& path) {
  return decode(kEnvelope.read(open_file(path, O_RDONLY).get(), path), path);
}

}  // namespace pagecast
