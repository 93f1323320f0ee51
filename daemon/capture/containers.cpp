#include "capture/containers.hpp"

#include <fcntl.h>
#include <fnmatch.h>
#include <pwd.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "base/files.hpp"
#include "base/text.hpp"

namespace pagecast {
namespace {

namespace fs = std::filesystem;
using Record = nlohmann::json;

constexpr size_t kIdLength = 64;
constexpr size_t kShortIdLength = 12;
/// The second is that of k3s and RKE2.
constexpr std::array kContainerdTasks = {"/run/containerd/io.containerd.runtime.v2.task/",
                                         "/run/k3s/containerd/io.containerd.runtime.v2.task/"};

/// The user who started a container, and may have written anything into its records.
struct ContainerOwner {
  uid_t uid = 0;
  std::string prefix;
  std::string storage = "/var/lib/containers/storage/";
};

/// Runtimes end the cgroup's name with the id: libpod-ID.scope, docker-ID.scope, cri-containerd-ID.scope,
/// SLICE:cri-containerd:ID, or just ID where they do without systemd. Returns an empty string for any other.
std::string id_in(std::string name) {
  if (name.ends_with(".scope")) name.resize(name.rfind('.'));
  const std::string id = name.substr(name.find_last_not_of("0123456789abcdef") + 1);
  // That is the process which watches a container from outside.
  return id.size() == kIdLength && name.find("conmon") == std::string::npos ? id : "";
}

ContainerOwner owner_of(const std::string& cgroup) {
  constexpr const char* kUserSlice = "/user.slice/user-";
  const auto uid = static_cast<uid_t>(number_after(cgroup, kUserSlice));
  if (uid == 0) return {};
  passwd entry{};
  passwd* found = nullptr;
  std::array<char, 4096> text{};
  getpwuid_r(uid, &entry, text.data(), text.size(), &found);
  if (found == nullptr) return {uid, std::to_string(uid) + '/'};
  return {uid, std::string(entry.pw_name) + '/',
          std::string(entry.pw_dir) + "/.local/share/containers/storage/"};
}

/// Returns null unless the path leads to JSON in a regular file, which a user's must be the user's own.
Record read_record(const std::string& path, uid_t owner = 0) {
  constexpr off_t kLargest = 4 << 20;
  const UniqueFd place(open(path.c_str(), O_PATH | O_CLOEXEC));
  struct stat status {};
  if (place.get() < 0 || fstat(place.get(), &status) != 0 || !S_ISREG(status.st_mode) ||
      status.st_size > kLargest || (owner != 0 && status.st_uid != owner))
    return {};
  // The owner could hold up a plain open with a lease.
  const UniqueFd file(
      open(("/proc/self/fd/" + std::to_string(place.get())).c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  std::string text(status.st_size, '\0');
  if (file.get() < 0 || read(file.get(), text.data(), text.size()) != status.st_size) return {};
  Record record = Record::parse(text, nullptr, /*allow_exceptions=*/false);
  if (record.is_discarded()) return {};
  return record;
}

const Record& member_of(const Record& record, const std::string& key) {
  static const Record none;
  const auto found = record.find(key);
  return found == record.end() ? none : *found;
}

std::string text_at(const Record& record, const std::string& key) {
  const Record& value = member_of(record, key);
  return value.is_string() ? value.get<std::string>() : "";
}

/// `keys` are those of the namespace, the pod and the container. Returns an empty string outside Kubernetes.
std::string name_in_pod(const Record& labels, const std::array<const char*, 3>& keys) {
  if (text_at(labels, keys[2]).empty()) return "";
  return join({text_at(labels, keys[0]), text_at(labels, keys[1]), text_at(labels, keys[2])}, "/");
}

constexpr std::array kKubeletLabels = {"io.kubernetes.pod.namespace", "io.kubernetes.pod.name",
                                       "io.kubernetes.container.name"};
/// What the kubelet calls a pod's idle container.
constexpr const char* kSandbox = "/POD";

void look_in_docker(const std::string& root, Container& container) {
  const Record record = read_record(root + "/var/lib/docker/containers/" + container.id + "/config.v2.json");
  const Record& config = member_of(record, "Config");
  container.name = name_in_pod(member_of(config, "Labels"), kKubeletLabels);
  if (const std::string name = text_at(record, "Name"); container.name.empty() && name.starts_with('/'))
    container.name = name.substr(1);
  container.image = text_at(config, "Image");
}

void look_in_containerd(const std::string& root, Container& container) {
  std::error_code gone;
  for (const char* tasks : kContainerdTasks) {
    for (fs::directory_iterator space(root + tasks, gone), end; space != end; space.increment(gone)) {
      const Record record = read_record(space->path() / container.id / "config.json");
      if (record.is_null()) continue;
      const Record& notes = member_of(record, "annotations");
      container.name =
          name_in_pod(notes, {"io.kubernetes.cri.sandbox-namespace", "io.kubernetes.cri.sandbox-name",
                              "io.kubernetes.cri.container-name"});
      if (container.name.empty()) container.name = text_at(notes, "nerdctl/name");
      if (text_at(notes, "io.kubernetes.cri.container-type") == "sandbox") container.name = kSandbox;
      container.image = text_at(notes, "io.kubernetes.cri.image-name");
      return;
    }
  }
}

void look_in_cri_o(const std::string& root, Container& container) {
  const Record record = read_record(root + "/run/containers/storage/overlay-containers/" + container.id +
                                    "/userdata/config.json");
  container.name = name_in_pod(member_of(record, "annotations"), kKubeletLabels);
  container.image = text_at(member_of(record, "annotations"), "io.kubernetes.cri-o.ImageName");
}

void look_in_podman(const std::string& root, const ContainerOwner& owner, Container& container) {
  for (const char* driver : {"overlay", "vfs", "btrfs", "zfs"}) {
    for (const char* list : {"containers.json", "volatile-containers.json"}) {
      for (const Record& record :
           read_record(root + owner.storage + driver + "-containers/" + list, owner.uid)) {
        if (text_at(record, "id") != container.id) continue;
        const Record details =
            Record::parse(text_at(record, "metadata"), nullptr, /*allow_exceptions=*/false);
        const Record& names = member_of(record, "names");
        // A container that is renamed keeps its first name in the details.
        container.name = names.is_array() && !names.empty() && names[0].is_string()
                             ? names[0].get<std::string>()
                             : text_at(details, "name");
        container.image = text_at(details, "image-name");
        return;
      }
    }
  }
}

}  // namespace

bool Container::matches(const std::string& pattern) const {
  return fnmatch(pattern.c_str(), name.c_str(), 0) == 0 ||
         (pattern.size() >= kShortIdLength && id.starts_with(pattern));
}

std::optional<Container> container_of_cgroup(const std::string& cgroup, const std::string& root) {
  constexpr size_t kLongestName = 200;
  const fs::path path(cgroup);
  Container container{id_in(path.filename())};
  if (container.id.empty()) {
    // containerd's own client lets the user choose the id, and makes the cgroup NAMESPACE/ID.
    const fs::path task =
        fs::path(root + kContainerdTasks[0]) / path.parent_path().filename() / path.filename();
    if (access((task / "config.json").c_str(), F_OK) != 0) return {};
    return Container{path.filename(), path.filename()};
  }
  const ContainerOwner owner = owner_of(cgroup);
  for (const auto look : {look_in_docker, look_in_containerd, look_in_cri_o}) {
    if (owner.uid == 0 && container.name.empty()) look(root, container);
  }
  if (container.name.empty()) look_in_podman(root, owner, container);
  if (container.name.ends_with(kSandbox)) return {};
  if (container.name.empty()) container.name = container.id.substr(0, kShortIdLength);
  container.name = printable(owner.prefix + container.name.substr(0, kLongestName));
  if (!container.image.empty()) container.image = owner.prefix + container.image;
  return container;
}

std::optional<Container> container_around(const std::string& cgroup) {
  fs::path path;
  for (const fs::path& part : fs::path(cgroup)) {
    if (auto container = container_of_cgroup(path /= part)) return container;
  }
  return {};
}

}  // namespace pagecast
