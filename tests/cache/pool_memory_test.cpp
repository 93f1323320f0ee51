#include "cache/pool/pool_memory.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace pagecast {
namespace {

TEST(PoolMemory, TheSharedTableFindsJustWhatIsPublished) {
  constexpr uint32_t kFrames = 2048;
  const auto device = make_thread_device();
  Prefaulter prefaulter;
  PoolMemory memory({.page_shift = 12, .frames = kFrames, .file_slots = 16}, 64, *device, prefaulter);
  std::map<PageId, FrameId> published;
  std::map<FrameId, PageId> in_frame;
  std::mt19937_64 random(1);
  for (int step = 0; step < 200'000; ++step) {
    // Strides as well as neighbours, since those could crowd one column of the table.
    const PageId page = page_id(static_cast<FileId>(random() % 2), random() % 2000 * (step % 2 == 0 ? 8 : 1));
    const auto known = published.find(page);
    ASSERT_EQ(memory.view().find(page), known == published.end() ? kNoFrame : known->second);
    if (known != published.end()) continue;
    const auto frame = static_cast<FrameId>(random() % kFrames);
    if (const auto old = in_frame.find(frame); old != in_frame.end()) {
      memory.retract(frame, old->second);
      published.erase(old->second);
    }
    memory.list(frame, page);
    if (frame % 2 == 0) memory.publish(frame, false);
    published[page] = frame;
    in_frame[frame] = page;
  }
}

}  // namespace
}  // namespace pagecast
