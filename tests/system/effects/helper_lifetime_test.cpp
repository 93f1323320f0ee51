// Which cgroups helpers join, when they leave, and what happens while one is stuck.

#include <sys/file.h>

#include <csignal>

#include "base/memory_cap.hpp"
#include "base/text.hpp"
#include "common/packet.hpp"
#include "system/effects/helper_rig.hpp"

namespace pagecast::test {
namespace {

/// A new cgroup below this process's own, which is empty if none can be made.
class ChildCgroup {
 public:
  /// An empty `controller` stands for version 2.
  explicit ChildCgroup(const std::string& controller) {
    const std::string mount = !controller.empty() ? "/sys/fs/cgroup/" + controller
                              : std::filesystem::exists("/sys/fs/cgroup/unified") ? "/sys/fs/cgroup/unified"
                                                                                  : "/sys/fs/cgroup";
    for (const std::string& line : split(read_process_file(getpid(), "cgroup"), '\n')) {
      const std::vector<std::string> fields = split(line, ':');
      if (fields.size() != 3 || fields[1] != controller) continue;
      parent_ = mount + fields[2];
      path_ = parent_ + "/pagecast.XXXXXX";
      if (mkdtemp(path_.data()) == nullptr) path_.clear();
    }
  }
  ChildCgroup(const ChildCgroup&) = delete;
  ChildCgroup& operator=(const ChildCgroup&) = delete;
  ~ChildCgroup() {
    EXPECT_TRUE(path_.empty() || eventually([&] { return rmdir(path_.c_str()) == 0; }));
  }

  const std::string& path() const { return path_; }
  const std::string& parent() const { return parent_; }

 private:
  std::string parent_;
  std::string path_;
};

void enter_cgroup(const std::string& cgroup) { write_text(cgroup + "/cgroup.procs", "0"); }

class CappedHelper : public Helper {
 protected:
  void SetUp() override {
    Helper::SetUp();
    if (IsSkipped()) return;
    try {
      cap_.emplace(64 * kMiB);
    } catch (const std::system_error& error) {
      GTEST_SKIP() << error.what();
    }
  }

  void enter_cap() const { cap_->enter(); }

 private:
  std::optional<MemoryCap> cap_;
};

TEST_F(CappedHelper, SharesItsReadersLimitsOnMemoryAndIo) {
  // In version 2 there is one cgroup for both.
  const ChildCgroup io("blkio");
  Owner owner;
  const Bystander reader([&] {
    enter_cap();
    if (!io.path().empty()) enter_cgroup(io.path());
  });
  const Sample sample = cold_file("data");
  const Job job = job_for(sample, reader.pid());
  EXPECT_EQ(owner.give(job, job.head.reader), Obstacle::none);
  ASSERT_THAT(owner.processes(), testing::SizeIs(1));
  EXPECT_EQ(read_process_file(owner.processes()[0], "cgroup"), read_process_file(reader.pid(), "cgroup"));
  kill(reader.pid(), SIGKILL);
  EXPECT_TRUE(eventually([&] { return owner.processes().empty(); }));
}

TEST_F(Helper, JoinsAThreadedCgroupAndLeavesWithItsLastProcess) {
  const ChildCgroup domain("");
  if (domain.path().empty()) GTEST_SKIP() << "cannot make a cgroup of version 2";
  const std::string threaded = domain.path() + "/emulator";
  std::filesystem::create_directory(threaded);
  write_text(threaded + "/cgroup.type", "threaded");
  const HelperSpawner spawner;
  std::optional<Bystander> first(std::in_place, [&] { enter_cgroup(threaded); });
  std::optional<Bystander> last(std::in_place, [&] { enter_cgroup(threaded); });
  const auto members = [&] {
    return std::ranges::count(read_text(threaded + "/cgroup.threads").value(), '\n');
  };

  // It is kept at work, so that it has no other cause to leave.
  const UniqueFd helper = spawner.spawn({{{domain.parent(), threaded}}});
  JobBatch batch;
  batch.add({{.reader = {getpid(), 0, now()}}, "/no/such/file", {&kWhole, 1}});
  const auto has_members = [&](long count) {
    return eventually(
        [&] { return send_packet(helper.get(), std::as_bytes(batch.words()), {}), members() == count; });
  };
  EXPECT_TRUE(has_members(3));
  first.reset();
  EXPECT_TRUE(has_members(2));
  last.reset();
  EXPECT_TRUE(has_members(0));
  EXPECT_TRUE(eventually([&] { return rmdir(threaded.c_str()) == 0; }));
}

TEST_F(CappedHelper, ThatIsStoppedHoldsUpNoOtherCgroup) {
  Owner owner;
  const Bystander reader([&] { enter_cap(); });
  const Sample stuck = cold_file("stuck");
  const Job job = job_for(stuck, reader.pid());
  owner.give(job, job.head.reader);
  const pid_t stopped = owner.processes().at(0);
  kill(stopped, SIGSTOP);
  for (int i = 0; i < 10'000; ++i) owner.helpers().add(job);
  const Sample sample = cold_file("data");
  EXPECT_EQ(owner.give(job_for(sample, getpid())), Obstacle::none);
  EXPECT_TRUE(becomes_cached(sample));
  kill(stopped, SIGKILL);
  EXPECT_TRUE(eventually([&] { return kill(stopped, 0) != 0; }));
}

TEST_F(Helper, EndsWithItsOwnerAlsoAfterActingAsAnotherUser) {
  const Sample sample = cold_file("data");
  const Bystander reader([] { become(kNobody); });
  std::optional<Bystander> service(std::in_place, [&] {
    static Owner owner;
    owner.give(job_for(sample, reader.pid(), kNobody));
    // Stopped, it cannot notice that its socket has closed.
    kill(owner.processes().at(0), SIGSTOP);
    write_text(files() / "helper", std::to_string(owner.processes().at(0)));
  });
  const UniqueFd helper = open_process(std::stoi(read_text(files() / "helper").value()));
  service.reset();
  EXPECT_TRUE(wait_readable(helper.get(), 30 * kSecond));
}

TEST_F(Helper, TurnsReadaheadOnAgainHoweverFarBehindItIs) {
  const Sample sample = cold_file("data");
  Owner owner;
  const UniqueFd file = open_file(sample.path, O_RDONLY);
  const auto reads_ahead = [&] {
    drop_from_kernel_cache(file.get());
    char byte = 0;
    return pread(file.get(), &byte, 1, 0) == 1 && (usleep(10'000), cached_pages(sample) > 1);
  };
  if (!reads_ahead()) GTEST_SKIP() << "the disk has no readahead";
  Job job = job_for(sample, getpid(), 0, Job::Kind::set_readahead);
  job.head.descriptor = file.get();
  const auto set = [&](int advice) {
    job.head.advice = advice;
    job.head.turns_off = advice == POSIX_FADV_RANDOM;
    owner.helpers().add(job);
    owner.helpers().flush();
  };
  set(POSIX_FADV_RANDOM);
  ASSERT_TRUE(eventually([&] { return !reads_ahead(); }));
  const pid_t helper = owner.processes().at(0);
  kill(helper, SIGSTOP);
  while (!owner.helpers().has_backlog()) set(POSIX_FADV_RANDOM);
  set(POSIX_FADV_NORMAL);
  // Nor does a lock that has been taken since stand in the way.
  ASSERT_EQ(flock(file.get(), LOCK_SH), 0);
  kill(helper, SIGCONT);
  EXPECT_TRUE(eventually([&] { return owner.helpers().collect(), reads_ahead(); }));
}

}  // namespace
}  // namespace pagecast::test
