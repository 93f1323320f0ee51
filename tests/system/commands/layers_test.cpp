#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>

#include "base/files.hpp"
#include "support/programs.hpp"

namespace pagecast::test {
namespace {

/// Runs the build's check on a tree that has the layers `low` and `high`, and one file with one line.
Finished check_layers(const std::filesystem::path& file, const std::string& line) {
  const ScratchDirectory root(PAGECAST_BUILD_DIR);
  std::filesystem::create_directories(root / file.parent_path());
  std::ofstream(root / file) << line << '\n';
  return run({"cmake", "-DROOT=" + root.path(), "-DLAYERS=low,high", "-P",
              std::string(PAGECAST_SOURCE_DIR) + "/scripts/check_layers.cmake"});
}

TEST(Layers, MayUseThoseBelow) {
  EXPECT_EQ(check_layers("daemon/high/a.cpp", R"(#include "low/b.hpp")").status, 0);
  EXPECT_EQ(check_layers("client/a.cpp", R"(#include "common/b.hpp")").status, 0);
}

TEST(Layers, AnIncludeThatPointsUpFailsTheBuild) {
  for (const auto& [file, line] : {std::pair{"daemon/low/sub/a.hpp", R"(#include "high/b.hpp")"},
                                   {"daemon/low/a.cpp", R"(#include "../high/b.hpp")"},
                                   {"client/shim/a.cpp", R"(#include "low/b.hpp")"},
                                   {"include/common/a.hpp", R"(#include "protocol/b.hpp")"}}) {
    const Finished result = check_layers(file, line);
    EXPECT_NE(result.status, 0) << file;
    EXPECT_THAT(result.err, testing::HasSubstr(file));
  }
}

TEST(Layers, ANewFolderMustBeGivenAPlace) {
  EXPECT_THAT(check_layers("daemon/new/a.cpp", "").err, testing::HasSubstr("daemon/new has no place"));
}

}  // namespace
}  // namespace pagecast::test
