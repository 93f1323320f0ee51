#pragma once

#include <cstdint>
#include <map>
#include <memory>

namespace pagecast {

/// Counts how many of something each holder has. It must outlive its tokens.
class Quota {
 public:
  /// Gives one back when its last copy goes.
  using Token = std::shared_ptr<const void>;

  /// Null if the holder has `most` already.
  Token take(uint32_t holder, uint64_t most) {
    if (const auto found = held_.find(holder); (found == held_.end() ? 0 : found->second) >= most) return {};
    ++held_[holder];
    return {this, [this, holder](const void*) {
              if (--held_[holder] == 0) held_.erase(holder);
            }};
  }

 private:
  std::map<uint32_t, uint64_t> held_;
};

}  // namespace pagecast
