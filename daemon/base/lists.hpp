#pragma once

#include <algorithm>
#include <vector>

namespace pagecast {

/// Appends the item unless it is there already. For short lists whose order matters.
template <typename Item>
void add_once(std::vector<Item>& items, const Item& item) {
  if (std::ranges::find(items, item) == items.end()) items.push_back(item);
}

}  // namespace pagecast
