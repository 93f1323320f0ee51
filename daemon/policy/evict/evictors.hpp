#pragma once

#include <memory>

#include "policy/evictor.hpp"

/// Each evictor is described at the head of its own file.
namespace pagecast {

std::unique_ptr<Evictor> make_lru();
std::unique_ptr<Evictor> make_fifo();
std::unique_ptr<Evictor> make_clock();
std::unique_ptr<Evictor> make_random(uint64_t seed);
std::unique_ptr<Evictor> make_arc();
std::unique_ptr<Evictor> make_mq();
std::unique_ptr<Evictor> make_lirs();
std::unique_ptr<Evictor> make_s3fifo();
std::unique_ptr<Evictor> make_mark(uint64_t seed);

std::unique_ptr<Evictor> make_blind_oracle();
std::unique_ptr<Evictor> make_guard(uint64_t seed);
std::unique_ptr<Evictor> make_discard_flush();
std::unique_ptr<Evictor> make_mark0(uint64_t seed);
std::unique_ptr<Evictor> make_mark_predict(uint64_t seed);

/// `base` chooses among the pages that have no hint. It is a driven part (see EvictorWrapper).
std::unique_ptr<Evictor> make_hint_follower(std::unique_ptr<Evictor> base);
std::unique_ptr<Evictor> make_combined(std::unique_ptr<Evictor> first, std::unique_ptr<Evictor> second);
std::unique_ptr<Evictor> make_combined_random(std::unique_ptr<Evictor> first, std::unique_ptr<Evictor> second,
                                              uint64_t seed);

}  // namespace pagecast
