// The bytes of the control messages, as 32-bit words. Installed clients depend on every one of them.

#include <gtest/gtest.h>

#include "protocol/control.hpp"

namespace pagecast::protocol {
namespace {

template <typename Message>
std::vector<uint32_t> words_of(const Message& message) {
  const auto words = std::bit_cast<std::array<uint32_t, sizeof message / 4>>(message);
  return {words.begin(), words.end()};
}

using WireWords = std::vector<uint32_t>;

// Both of its halves are the same, so that the expected words hold in either byte order.
constexpr uint64_t kWideValue = 0x9'0000'0009;

TEST(ControlMessages, RequestsKeepTheirBytes) {
  EXPECT_EQ(words_of(Request{.kind = Request::Kind::consult, .serial = 7}),
            (WireWords{3, 9, 7, 32768, 0, 0}));
  EXPECT_EQ(words_of(Request::for_handle(Request::Kind::close, {5, kWideValue})),
            (WireWords{3, 2, 0, 5, 9, 9}));
  EXPECT_EQ(words_of(Request::for_write(kWideValue, 100)), (WireWords{3, 6, 0, 100, 9, 9}));
  EXPECT_EQ(words_of(Request::for_write(0, uint64_t{1} << 32)), (WireWords{3, 6, 0, UINT32_MAX, 0, 0}));
}

TEST(ControlMessages, RepliesKeepTheirBytes) {
  EXPECT_EQ(words_of(Reply{.serial = 7, .refusal = 3}), (WireWords{3, 7, 3, 32768, 0, 0, 0, 0, 0, 0}));
  EXPECT_EQ(words_of(Reply::with(OpenBody{5, 6})), (WireWords{3, 0, 0, 5, 6, 0, 0, 0, 0, 0}));
  EXPECT_EQ(words_of(Reply::with(FileStatusBody{.flags = FileStatusBody::held})),
            (WireWords{3, 0, 0, 32768, 8, 0, 0, 0, 0, 0}));
  EXPECT_EQ(words_of(Reply::with(WelcomeBody{.geometry = {12, 64, 128}, .clock = kWideValue})),
            (WireWords{3, 0, 0, 32768, 0, 12, 64, 128, 9, 9}));
}

}  // namespace
}  // namespace pagecast::protocol
