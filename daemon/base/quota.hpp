#pragma once

#include <cstdint>
#include <map>
#include <memory>

namespace pagecast {

/// Limits how many of something each holder, such as a user or a process, has at a time. It is not
/// thread-safe, and it must neither move nor be destroyed while it has tokens out.
class Quota {
 public:
  /// Stands for one unit, which is given back when the last copy of the token is destroyed.
  using Token = std::shared_ptr<const void>;

  /// Takes one unit for `holder`. Returns a null token if it has `most` or more already.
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
