#pragma once

#include <memory>

#include "policy/evictor.hpp"

/// Each evictor is described at the head of its own file.
namespace pagecast {

std::unique_ptr<Evictor> make_lru();
std::unique_ptr<Evictor> make_s3fifo();
std::unique_ptr<Evictor> make_hint_follower(std::unique_ptr<Evictor> base);

}  // namespace pagecast
