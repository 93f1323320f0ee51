#include "predict/streams/deltas.hpp"

#include <gtest/gtest.h>

namespace pagecast {
namespace {

TEST(Deltas, NoDistanceSpansTwoFiles) {
  Deltas deltas;
  // So many files share the places of the table.
  for (FileId file = 1; file < 20'000; ++file) ASSERT_EQ(deltas.add(page_id(file, 5), 1).latest, 0) << file;
}

}  // namespace
}  // namespace pagecast
