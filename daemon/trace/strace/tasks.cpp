#include "trace/strace/tasks.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

namespace pagecast::strace {

uint32_t Tasks::identify(uint32_t id, bool resumes) {
  if (id == 0 && tables_.size() == 1) return tables_.begin()->first;
  if (id == id_of_first_) id = 0;
  if (tables_.contains(id)) return id;
  const bool could_be_child = announced_.erase(id) > 0 || clones_.contains(0);
  if (id_of_first_ == 0 && tables_.contains(0) && (resumes || !could_be_child)) {
    id_of_first_ = id;
    return 0;
  }
  tables_[id] = std::make_shared<Table>();
  const auto lacks_child = [](const auto& clone) { return !clone.second.child_seen; };
  if (std::ranges::count_if(clones_, lacks_child) == 1) {
    auto& [parent, clone] = *std::ranges::find_if(clones_, lacks_child);
    clone.child_seen = true;
    inherit(id, parent, clone);
  }
  return id;
}

void Tasks::end(uint32_t task) {
  tables_.erase(task);
  clones_.erase(task);
  if (task == 0) id_of_first_ = 0;
}

void Tasks::start_clone(uint32_t parent, bool shares_descriptors) {
  clones_.try_emplace(parent, Clone{.shares_descriptors = shares_descriptors});
}

void Tasks::finish_clone(uint32_t parent, std::optional<uint32_t> child) {
  const auto clone = clones_.extract(parent);
  if (clone && !clone.mapped().child_seen && child) inherit(*child, parent, clone.mapped());
}

void Tasks::inherit(uint32_t child, uint32_t parent, const Clone& clone) {
  assert(tables_.contains(parent));
  const std::shared_ptr<Table> table =
      clone.shares_descriptors ? tables_[parent] : std::make_shared<Table>(*tables_[parent]);
  // With several clones under way, the child may have opened files before its parent was known.
  if (const std::shared_ptr<Table> own = std::exchange(tables_[child], table); own && own != table) {
    for (const auto& [number, file] : *own) (*table)[number] = file;
  }
}

OpenFile& Tasks::open(uint32_t task, const Descriptor& descriptor) {
  const auto file = std::make_shared<OpenFile>(OpenFile{.path = descriptor.path});
  install(task, descriptor, file);
  return *file;
}

void Tasks::duplicate(uint32_t task, const Descriptor& from, const Descriptor& to) {
  install(task, to, share(task, from));
}

void Tasks::close(uint32_t task, const Descriptor& descriptor) {
  assert(tables_.contains(task));
  tables_[task]->erase(descriptor.number);
  if (const auto latest = latest_.find({descriptor.number, descriptor.path}); latest != latest_.end())
    latest->second->closed_by = task;
}

std::shared_ptr<OpenFile> Tasks::share(uint32_t task, const Descriptor& descriptor) {
  assert(tables_.contains(task));
  const Table& table = *tables_[task];
  const auto own = table.find(descriptor.number);
  // Where the log shows opens, another path means that the file was renamed.
  if (own != table.end() && (own->second->opened_in_log || own->second->path == descriptor.path))
    return own->second;
  const auto latest = latest_.find({descriptor.number, descriptor.path});
  if (latest != latest_.end() && latest->second->closed_by != task) return latest->second;
  open(task, descriptor);
  return table.at(descriptor.number);
}

void Tasks::install(uint32_t task, const Descriptor& descriptor, std::shared_ptr<OpenFile> file) {
  assert(tables_.contains(task));
  if (descriptor.is_storage()) latest_[{descriptor.number, descriptor.path}] = file;
  (*tables_[task])[descriptor.number] = std::move(file);
}

}  // namespace pagecast::strace
