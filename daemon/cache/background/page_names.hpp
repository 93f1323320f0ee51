#pragma once

#include <functional>
#include <map>

#include "trace/volume_order.hpp"

namespace pagecast {

/// Translates between a pool's page ids and those of the trace that a model was trained on, by the
/// files' paths. Pages of other files keep ids of their own.
class PageNames {
 public:
  /// Returns a file's path, or null for an id that is not in use.
  using PathOf = std::function<const std::string*(FileId)>;

  /// `volumes` lists the trace's files in the order that numbered its pages. It is empty without a model
  /// file.
  PageNames(const std::vector<std::string>& volumes, PathOf path_of)
      : volumes_(volumes), path_of_(std::move(path_of)) {}

  /// Returns the model's id for a page of the pool, and remembers the page's file for `from_model`.
  PageId to_model(PageId page);
  /// Returns the pool's id for a page that the model names. A volume of the trace is translated only once
  /// `to_model` has seen a page of it.
  PageId from_model(PageId page) const;

 private:
  VolumeOrder volumes_;
  PathOf path_of_;
  std::map<PageId, FileId> files_;  // by the id of the volume's first page
};

}  // namespace pagecast
