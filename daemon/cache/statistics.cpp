#include "cache/statistics.hpp"

#include <spdlog/spdlog.h>

#include <cassert>

namespace pagecast {

SourceId Statistics::add_client(ClientRecord client) {
  while (clients_.contains(++last_source_)) {
  }
  clients_.emplace(last_source_, std::move(client));
  return last_source_;
}

void Statistics::retire_client(SourceId source) {
  assert(clients_.contains(source) && clients_.at(source).connected);
  constexpr size_t kDepartedKept = 32;
  clients_[source].connected = false;
  departed_.push_back(source);
  if (departed_.size() <= kDepartedKept) return;
  clients_.erase(departed_.front());
  departed_.pop_front();
}

void Statistics::fall_back(const std::string& feature, const std::string& cause) {
  if (fallbacks_.emplace(feature, cause).second) spdlog::warn("{}", cause);
}

}  // namespace pagecast
