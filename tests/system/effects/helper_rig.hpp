#pragma once

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include <algorithm>

#include "steer/helper/helpers.hpp"
#include "support/bystanders.hpp"

namespace pagecast::test {

inline constexpr PageRun kWhole{0, 16};

/// An owner of helpers.
class Owner {
 public:
  Helpers& helpers() { return helpers_; }

  /// Gives a job, and returns what came of it once it has been dealt with. `witness` is a live process in the
  /// reader's cgroups, which is given a further job that must fail.
  Obstacle give(Job job, std::optional<SeenReader> witness = {}) {
    job.head.volume = ++volumes_;
    helpers_.add(job);
    const uint32_t last = ++volumes_;
    helpers_.add({{.volume = last, .reader = witness.value_or(SeenReader{getpid(), geteuid(), now()})},
                  "/no/such/file",
                  {&kWhole, 1}});
    Obstacle obstacle = Obstacle::none;
    EXPECT_TRUE(eventually([&] {
      const Helpers::News news = helpers_.collect();
      EXPECT_THAT(news.warnings, testing::IsEmpty());
      for (const Skip& skip : news.skips) {
        if (skip.volume == job.head.volume) obstacle = skip.obstacle;
      }
      return std::ranges::count(news.skips, last, &Skip::volume) > 0;
    }));
    return obstacle;
  }

  std::vector<pid_t> processes() const {
    std::vector<pid_t> found;
    for (const int pid : list_numbers_plainly("/proc")) {
      if (process_status(pid, "PPid") == std::vector{static_cast<uint64_t>(spawner_.pid())})
        found.push_back(pid);
    }
    return found;
  }

 private:
  HelperSpawner spawner_;
  Helpers helpers_{spawner_};
  uint32_t volumes_ = 0;
};

/// Gives real helpers jobs for real processes.
class Helper : public Rig {
 protected:
  void SetUp() override {
    SKIP_UNLESS_ROOT();
    Rig::SetUp();
    chmod(folder_.path().c_str(), 0755);
  }

  /// Any user can reach it.
  Sample cold_file(const std::string& name, mode_t mode = 0644, uid_t user = 0, gid_t group = 0) {
    Sample sample{folder_ / name, kWhole.count * kPage};
    rewrite(sample);
    EXPECT_EQ(chown(sample.path.c_str(), user, group) + chmod(sample.path.c_str(), mode), 0);
    drop_from_kernel_cache(open_file(sample.path, O_RDONLY).get());
    return sample;
  }

  /// What the probes would have seen of it.
  static SeenFile seen(const std::string& path) {
    const UniqueFd file = open_file(path, O_RDONLY);
    const FileKey key = FileExaminer(getpid()).examine(file.get()).value().key;
    std::array<uint32_t, 2> generation{};
    ioctl(file.get(), FS_IOC_GETVERSION, generation.data());
    return {key, key, generation[0]};
  }

  static Job job_for(const Sample& sample, pid_t reader, uid_t user = 0, Job::Kind kind = Job::Kind::fetch) {
    return {{.kind = kind, .reader = {reader, user, now()}, .file = seen(sample.path)},
            sample.path,
            {&kWhole, 1}};
  }

  static bool becomes_cached(const Sample& sample) {
    return eventually([&] { return cached_pages(sample) == sample.pages(); });
  }

  const ScratchDirectory& folder() const { return folder_; }

 private:
  ScratchDirectory folder_{"/var/tmp"};
};

}  // namespace pagecast::test
