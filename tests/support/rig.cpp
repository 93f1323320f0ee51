#include "support/rig.hpp"

#include <grp.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <nlohmann/json.hpp>
#include <random>

#include "base/file_stamp.hpp"
#include "common/error.hpp"
#include "common/page.hpp"
#include "protocol/endpoint.hpp"
#include "service/status.hpp"

namespace pagecast::test {

void Rig::SetUp() {
  // Other users must reach the socket, and no test may reach a daemon that it did not start.
  chmod(sockets_.path().c_str(), 0777);
  setenv(protocol::kSocketVariable, socket().c_str(), 1);
  setenv("PAGECAST_STATE_DIR", "", 1);
  const char* chosen = std::getenv("BENCH_DIR");
  for (const char* parent : {chosen != nullptr ? chosen : PAGECAST_BUILD_DIR, "/var/tmp"}) {
    if (coherence_of(open_file(parent, O_RDONLY).get()) != Coherence::by_stamp) continue;
    files_.emplace(parent);
    return;
  }
  GTEST_SKIP() << "neither the build directory nor /var/tmp is on ext4, XFS, btrfs or F2FS";
}

void Rig::grant_socket_to(uid_t user) {
  granted_.emplace("/run");
  checked(chown(granted_->path().c_str(), user, user), "cannot give a folder away");
  setenv(protocol::kSocketVariable, socket().c_str(), 1);
}

void Rig::start(uint64_t cache_bytes, std::vector<std::string> flags, const std::function<void()>& prepare) {
  if (cache_bytes > 0) flags.insert(flags.end(), {"--cache-size", std::to_string(cache_bytes)});
  daemon_.emplace(prepare ? program_for_anyone() : kProgram, socket(), flags, prepare);
}

std::string Rig::program_for_anyone() const {
  for (const std::string name : {"pagecast", "libpagecast-commands.so", "libpagecast-preload.so"}) {
    const std::string built = PAGECAST_BUILD_DIR "/" + name;
    if (link(built.c_str(), (sockets_ / name).c_str()) != 0 && errno != EEXIST)
      std::filesystem::copy(built, sockets_ / name);
  }
  return sockets_ / "pagecast";
}

void Rig::kill_daemon() { daemon_.reset(); }

void Rig::stop_daemon() {
  daemon().signal(SIGSTOP);
  waitpid(daemon_pid(), nullptr, WUNTRACED);
}

void Rig::continue_daemon() { daemon().signal(SIGCONT); }

Sample Rig::make_file(uint64_t size) {
  Sample sample{files() / ("file" + std::to_string(last_seed_)), size};
  rewrite(sample);
  return sample;
}

Sample Rig::make_settled_file(uint64_t size) {
  Sample sample = make_file(size);
  const UniqueFd file = open_file(sample.path, O_RDONLY);
  EXPECT_TRUE(eventually([&] { return stamp_of(file.get())->settled(); }));
  return sample;
}

void Rig::rewrite(Sample& sample) {
  sample.seed = ++last_seed_;
  Content(sample.seed).write(open_file(sample.path, O_WRONLY | O_CREAT).get(), sample.size, sample.path);
}

uint64_t Rig::count(const std::string& pointer) const { return std::stoull(text(pointer)); }

std::string Rig::text(const std::string& pointer) const {
  const auto value = nlohmann::json::parse(fetch_status(socket())).at(nlohmann::json::json_pointer(pointer));
  return value.is_string() ? value.get<std::string>() : value.dump();
}

testing::AssertionResult reads_right(const File& file, const Sample& sample, uint64_t offset, uint64_t length,
                                     uint64_t next_use, unsigned flags) {
  constexpr std::byte kUntouched{0xa5};
  std::vector<std::byte> buffer(length + 1, kUntouched);
  const size_t size = file.read(std::span(buffer).first(length), static_cast<off_t>(offset), next_use, flags);
  const uint64_t expected = std::min(length, sample.size - std::min(sample.size, offset));
  if (size == expected && Content(sample.seed).matches(std::span(buffer).first(size), offset) &&
      buffer[size] == kUntouched) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << length << " bytes at " << offset << " gave " << size
                                     << (size == expected ? ", with wrong content" : ", the wrong number");
}

testing::AssertionResult reads_right(const File& file, const Sample& sample, std::span<const Range> order) {
  for (const Range& range : order) {
    if (auto result = reads_right(file, sample, range.offset, range.length); !result) return result;
  }
  return testing::AssertionSuccess();
}

std::vector<Range> in_order(uint64_t first_page, uint64_t pages) {
  std::vector<Range> order(pages);
  for (uint64_t i = 0; i < pages; ++i) order[i] = {(first_page + i) * kPage, kPage};
  return order;
}

std::vector<Range> shuffled(uint64_t pages, uint64_t seed) {
  std::vector<Range> order = in_order(0, pages);
  std::ranges::shuffle(order, std::mt19937_64(seed));
  return order;
}

Mapping keep_in_kernel_cache(const Sample& sample, uint64_t bytes) {
  Mapping mapping(open_file(sample.path, O_RDONLY).get(), Mapping::Mode::read_only, bytes);
  // Readahead would go past the end of a part.
  if (bytes != 0) madvise(mapping.data(), mapping.size(), MADV_RANDOM);
  madvise(mapping.data(), mapping.size(), MADV_POPULATE_READ);
  // By number, since AddressSanitizer makes the function do nothing.
  syscall(SYS_mlock, mapping.data(), mapping.size());
  return mapping;
}

uint64_t cached_pages(const Sample& sample, uint64_t first, uint64_t end) {
  const Mapping mapping(open_file(sample.path, O_RDONLY).get(), Mapping::Mode::read_only);
  std::vector<unsigned char> pages(pages_touched(0, mapping.size(), machine_page_shift()).count);
  EXPECT_EQ(mincore(mapping.data(), mapping.size(), pages.data()), 0);
  uint64_t count = 0;
  for (uint64_t page = first; page < std::min<uint64_t>(end, pages.size()); ++page) count += pages[page] & 1;
  return count;
}

bool eventually(const std::function<bool()>& condition) {
  for (const Nanos deadline = now() + 30 * kSecond; now() < deadline; usleep(2000)) {
    if (condition()) return true;
  }
  return false;
}

bool holds_in_child(const std::function<void()>& body) {
  const auto check = [&] {
    body();
    return testing::Test::HasFailure() ? 1 : 0;
  };
  return ChildProcess(check).wait() == 0;
}

void become(uid_t user) {
  checked(setgroups(0, nullptr), "setgroups");
  checked(setresgid(user, user, user), "setresgid");
  checked(setresuid(user, user, user), "setresuid");
  // Changing user clears both.
  prctl(PR_SET_DUMPABLE, 1);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
}

bool isolate_mounts() {
  return unshare(CLONE_NEWNS) == 0 && mount("none", "/", "none", MS_REC | MS_PRIVATE, nullptr) == 0;
}

bool mount_privately(const char* type, const std::string& place, const std::string& options) {
  return isolate_mounts() && mount(type, place.c_str(), type, 0, options.c_str()) == 0;
}

void refuse_system_call(long number, int error, std::optional<uint32_t> command) {
  std::array<sock_filter, 6> filter = {{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, static_cast<uint32_t>(number), 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args[1])),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, command.value_or(0), 0, static_cast<uint8_t>(command ? 1 : 0)),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | static_cast<uint32_t>(error)),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  }};
  const sock_fprog program{filter.size(), filter.data()};
  checked(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), "PR_SET_NO_NEW_PRIVS");
  checked(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), "PR_SET_SECCOMP");
}

}  // namespace pagecast::test
