#pragma once

#include <functional>
#include <map>

#include "trace/volume_order.hpp"

namespace pagecast {

/// Translates between a pool's page ids and those of the trace that a model was trained on, by the
/// files' paths. Pages of other files keep ids of their own.
class PageNames {
 public:
  /// Null for an id that is not in use.
  using PathOf = std::function<const std::string*(FileId)>;

  PageNames(const std::vector<std::string>& volumes, PathOf path_of)
      : volumes_(volumes), path_of_(std::move(path_of)) {}

  PageId to_model(PageId page);
  PageId from_model(PageId page) const;

 private:
  VolumeOrder volumes_;
  PathOf path_of_;
  std::map<PageId, FileId> files_;  // by the id of the volume's first page
};

}  // namespace pagecast
