// Containers are found by cgroups and records as their runtimes lay them out. tests/vm has real ones.

#include <fcntl.h>
#include <gmock/gmock.h>
#include <pwd.h>
#include <sys/stat.h>

#include "base/files.hpp"
#include "capture/container_parts.hpp"

namespace pagecast {
namespace {

using testing::ElementsAre;

class Containers : public testing::Test {
 protected:
  static std::string id(char digit = 'a') { return std::string(63, digit) + '0'; }

  std::string write(const std::string& path, const std::string& text) const {
    const std::filesystem::path whole = root() + path;
    std::filesystem::create_directories(whole.parent_path());
    write_all(open_file(whole, O_WRONLY | O_CREAT | O_TRUNC).get(), text, whole);
    return whole;
  }

  std::string write_docker(const std::string& its_id, const std::string& name) const {
    return write("/var/lib/docker/containers/" + its_id + "/config.v2.json",
                 R"({"Name": "/)" + name + R"(", "Config": {"Image": "postgres:15", "Labels": null}})");
  }

  std::string write_podman(const std::string& storage) const {
    return write(storage + "/overlay-containers/containers.json",
                 R"([{"id": "other"}, {"id": ")" + id() +
                     R"(", "names": ["web"], "metadata": "{\"image-name\": \"localhost/web:1\"}"}])");
  }

  /// Returns "NAME of IMAGE", or "none".
  std::string found(const std::string& cgroup) const {
    const auto container = container_of_cgroup("/sys/fs/cgroup/" + cgroup, root());
    return container ? container->name + " of " + container->image : "none";
  }

  const std::string& root() const { return root_.path(); }

 private:
  ScratchDirectory root_{std::filesystem::temp_directory_path()};
};

TEST_F(Containers, DockersAreNamedUnderBothDrivers) {
  write_docker(id(), "db");
  EXPECT_EQ(found("system.slice/docker-" + id() + ".scope"), "db of postgres:15");
  EXPECT_EQ(found("docker/" + id()), "db of postgres:15");
}

TEST_F(Containers, PodmansAreNamedAndTheirMonitorsAreNone) {
  write_podman("/var/lib/containers/storage");
  for (const std::string& cgroup : {"machine.slice/libpod-" + id() + ".scope", "libpod_parent/libpod-" + id(),
                                    "system.slice/web.service/libpod-payload-" + id()})
    EXPECT_EQ(found(cgroup), "web of localhost/web:1") << cgroup;
  EXPECT_EQ(found("machine.slice/libpod-conmon-" + id() + ".scope"), "none");
}

TEST_F(Containers, AUsersOwnBearsTheUsersName) {
  passwd entry{};
  passwd* user = nullptr;
  std::array<char, 4096> text{};
  getpwuid_r(geteuid() == 0 ? 1 : geteuid(), &entry, text.data(), text.size(), &user);
  if (user == nullptr) GTEST_SKIP() << "there is no such user";
  const std::string name = entry.pw_name;
  const std::string cgroup =
      "user.slice/user-" + std::to_string(entry.pw_uid) + ".slice/libpod-" + id() + ".scope";
  write_docker(id(), "db");
  const std::string list = write_podman(entry.pw_dir + std::string("/.local/share/containers/storage"));
  if (geteuid() == 0) {
    EXPECT_EQ(found(cgroup), name + "/aaaaaaaaaaaa of ") << "it has read root's file";
  }
  ASSERT_EQ(chown(list.c_str(), entry.pw_uid, -1), 0);
  EXPECT_EQ(found(cgroup), name + "/web of " + name + "/localhost/web:1");
}

TEST_F(Containers, KubernetesNamesTheNamespaceThePodAndTheContainer) {
  const std::string tasks = "/run/containerd/io.containerd.runtime.v2.task/k8s.io/";
  write(tasks + id() + "/config.json", R"({"annotations": {"io.kubernetes.cri.sandbox-namespace": "shop",
    "io.kubernetes.cri.sandbox-name": "db-0", "io.kubernetes.cri.container-name": "pg",
    "io.kubernetes.cri.image-name": "postgres:15"}})");
  write("/run/containers/storage/overlay-containers/" + id('b') + "/userdata/config.json",
        R"({"annotations": {"io.kubernetes.pod.namespace": "shop", "io.kubernetes.pod.name": "db-0",
    "io.kubernetes.container.name": "pg", "io.kubernetes.cri-o.ImageName": "postgres:15"}})");
  for (const std::string& cgroup :
       {"kubepods.slice/kubepods-pod1.slice/cri-containerd-" + id() + ".scope",
        "kubepods/burstable/pod1/" + id(),
        "system.slice/containerd.service/kubepods-pod1.slice:cri-containerd:" + id(),
        "kubepods.slice/kubepods-pod1.slice/crio-" + id('b') + ".scope"})
    EXPECT_EQ(found(cgroup), "shop/db-0/pg of postgres:15") << cgroup;
  write(tasks + id('c') + "/config.json",
        R"({"annotations": {"io.kubernetes.cri.container-type": "sandbox"}})");
  EXPECT_EQ(found("kubepods/pod1/" + id('c')), "none");
}

TEST_F(Containers, ContainerdsMayHaveAnyId) {
  write("/run/containerd/io.containerd.runtime.v2.task/default/job/config.json", "{}");
  EXPECT_EQ(found("default/job"), "job of ");
  EXPECT_EQ(found("default/other"), "none");
  EXPECT_EQ(found("system.slice/docker.service"), "none");
}

TEST_F(Containers, OneWithABadRecordGoesByItsShortId) {
  const std::string record = write_docker(id(), "db").substr(root().size());
  for (const std::string& text : {std::string("{"), std::string(R"({"Name": 7, "Config": []})"),
                                  std::string(), std::string(100'000, '[') + std::string(100'000, ']')}) {
    write(record, text);
    EXPECT_EQ(found("docker/" + id()), "aaaaaaaaaaaa of ") << text.substr(0, 30);
  }
  std::filesystem::remove(root() + record);
  ASSERT_EQ(mkfifo((root() + record).c_str(), 0600), 0);
  EXPECT_EQ(found("docker/" + id()), "aaaaaaaaaaaa of ");
}

TEST_F(Containers, EachKeepsItsNumberUntilItHasGoneAndAnotherNeedsIt) {
  for (const auto& [digit, name] :
       {std::pair('a', "db1"), {'b', "db2"}, {'c', "db3"}, {'d', "web"}, {'e', "db1"}})
    write_docker(id(digit), name);
  ContainerParts parts({"db*", "cache"}, root());
  std::vector<std::string> names(3);
  const auto update = [&](const std::string& digits, Nanos time) {
    std::vector<std::string> cgroups;
    for (const char digit : digits) cgroups.push_back("/docker/" + id(digit));
    std::vector<size_t> indices;
    for (const auto& part : parts.update(cgroups, names, time)) indices.push_back(part.index);
    return indices;
  };
  EXPECT_THAT(update("adb", kSecond), ElementsAre(0, 1));
  EXPECT_THAT(parts.unmatched(), ElementsAre("cache"));
  EXPECT_THAT(update("cbe", 2 * kSecond), ElementsAre(2, 1, 0));
  EXPECT_THAT(names, ElementsAre("db1", "db2", ContainerParts::kOthers));
  EXPECT_THAT(update("ce", 3 * kSecond), ElementsAre(1, 0));
  EXPECT_THAT(update("c", 7200 * kSecond), ElementsAre(1));
  EXPECT_THAT(names, ElementsAre("", "db3", ContainerParts::kOthers));
}

}  // namespace
}  // namespace pagecast
