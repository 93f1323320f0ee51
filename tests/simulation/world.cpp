#include "simulation/world.hpp"

#include <fcntl.h>

#include "base/files.hpp"
#include "protocol/endpoint.hpp"
#include "simulation/daemon.hpp"
#include "simulation/reader.hpp"
#include "simulation/writer.hpp"

namespace pagecast::simulation {
namespace {

constexpr int kSteps = 20'000;
constexpr uid_t kFirstUser = 1000;

class World {
 public:
  explicit World(uint64_t seed) : machine_(seed) {
    machine_.files.resize(2 + random().below(4));
    for (FileModel& file : machine_.files) {
      file.path = std::filesystem::canonical(folder_.path()) / std::to_string(writers_.size());
      file.inode = stamp_of(open_file(file.path, O_RDONLY | O_CREAT).get())->identity.inode;
      file.relaxed = random().chance(0.25);
      writers_.emplace_back(machine_, file);
    }
    setenv(protocol::kSocketVariable, (folder_ / "socket").c_str(), 1);
    daemon_.emplace(machine_, folder_ / "socket");
    machine_.while_waiting = [this] { daemon_->turn(); };
    machine_.while_copying = [this] { overtake_copy(); };
  }

  Events run() {
    for (int i = 0; i < kSteps; ++i) step();
    recover();
    // This daemon would not lease a file so soon after a write, since it has seen its writers.
    daemon_->restart();
    daemon_->check_nothing_is_held();
    for (size_t i = 0; i < writers_.size(); ++i) {
      write_twice_within_a_tick(writers_[i], machine_.files[i]);
      if (machine_.files[i].relaxed) hide_write_behind_announcement(writers_[i], machine_.files[i]);
    }
    return machine_.events;
  }

 private:
  using Readers = std::list<Reader>;

  Random& random() { return machine_.random; }
  Readers::iterator any_reader() {
    return std::next(readers_.begin(), static_cast<ptrdiff_t>(random().below(readers_.size())));
  }

  void step() {
    machine_.time +=
        static_cast<Nanos>(random().below(random().chance(0.01) ? 100 * kMillisecond : 100 * kMicrosecond));
    if (stalled_for_ > 0) --stalled_for_;
    if (random().chance(0.004)) cause_trouble();
    if (stalled_for_ == 0 && readers_.size() < crowd_)
      readers_.emplace_back(machine_, lanes_, kFirstUser + random().below(users_));
    step_around(nullptr);
  }

  /// One step of anything but that reader.
  void step_around(const Reader* copying) {
    const uint64_t choice = random().below(10);
    if (choice < 4) {
      if (stalled_for_ == 0) daemon_->step();
    } else if (choice == 4) {
      Writer& writer = writers_[random().below(writers_.size())];
      if (writer.busy() || random().chance(write_chance_))
        writer.step(daemon_->steps(), stalled_for_ == 0 ? &announcer() : nullptr);
    } else if (!readers_.empty()) {
      const auto reader = any_reader();
      if (&*reader == copying) return;
      if (copying == nullptr && !reader->connected() && random().chance(0.05))
        return void(readers_.erase(reader));
      if (copying == nullptr) stepping_ = &*reader;
      reader->step(stalled_for_ == 0);
    }
  }

  /// The copying thread loses the processor for a while.
  void overtake_copy() {
    if (overtaking_ || !machine_.faults || !random().chance(0.01)) return;
    overtaking_ = true;
    ++machine_.events.overtaken_copies;
    for (uint64_t steps = random().below(300); steps > 0; --steps) {
      machine_.time += 2 * kMillisecond;
      step_around(stepping_);
    }
    overtaking_ = false;
  }

  void cause_trouble() {
    const uint64_t choice = random().below(20);
    if (stalled_for_ > 0) {
      if (choice < 16) machine_.time += 50 * kSecond;
    } else if (choice < 9 && !readers_.empty()) {
      const auto victim = any_reader();
      machine_.events.deaths_in_reads += victim->reading() ? 1 : 0;
      victim->die();
      if (dead_.size() > 3) dead_.pop_front();
      dead_.splice(dead_.end(), readers_, victim);
    } else if (choice < 13) {
      daemon_->resize();
    } else if (choice < 18) {
      daemon_->relax();
    } else if (choice == 18) {
      stalled_for_ = random().below(1000);
    } else {
      daemon_->restart();
      ++machine_.events.restarts;
    }
  }

  /// The connection through which writers announce.
  client::Connection& announcer() {
    if (!announcer_ || !announcer_->connected()) announcer_.emplace(machine_, lanes_, kFirstUser);
    return announcer_->connection();
  }

  void recover() {
    machine_.faults = false;
    readers_.clear();
    dead_.clear();
    daemon_->relax();
    for (Writer& writer : writers_) writer.stop(announcer());
    announcer_.reset();
    daemon_->check_nothing_is_held();
    for (FileModel& file : machine_.files) {
      machine_.time += 60 * kSecond;
      read_whole(file);
    }
    daemon_->check_nothing_is_held();
  }

  /// Pages outlive a close only if the file's stamp would show a later write. Random steps hardly ever fit a
  /// write, a read, the last close and a write of the same size into one tick, so this does it on purpose.
  void write_twice_within_a_tick(Writer& writer, FileModel& file) {
    machine_.time += 60 * kSecond;
    for (int round = 0; round < 2; ++round) {
      writer.overwrite_unannounced();
      machine_.time += static_cast<Nanos>(random().below(writer.tick()));
      read_whole(file);
      daemon_->check_nothing_is_held();
    }
  }

  /// An announced write gives an open, relaxed file a new stamp, which also covers a write that nobody
  /// announced just before it. The next open must see that one too.
  void hide_write_behind_announcement(Writer& writer, FileModel& file) {
    machine_.time += 60 * kSecond;
    {
      Reader holder(machine_, lanes_, kFirstUser);
      holder.open(file);
      read_whole(file);
      writer.overwrite_unannounced();
      writer.announce_first_byte(holder.connection());
      read_whole(file);
    }
    daemon_->check_nothing_is_held();
  }

  /// A new client opens the file, reads and checks all of it, and leaves.
  void read_whole(FileModel& file) {
    Reader reader(machine_, lanes_, kFirstUser);
    reader.open(file);
    const uint64_t served = machine_.events.cached_reads;
    for (reader.begin_whole_read(); reader.reading(); daemon_->turn()) reader.step(false);
    require(machine_.events.cached_reads > served, "the cache serves every file once the faults stop");
  }

  ScratchDirectory folder_{std::filesystem::temp_directory_path()};
  Machine machine_;
  client::Lanes lanes_;
  const uint64_t crowd_ = 1 + random().below(5);
  const uint64_t users_ = 1 + random().below(3);
  const double write_chance_ = random().fraction() * 0.05;
  std::vector<Writer> writers_;
  std::optional<Daemon> daemon_;
  std::optional<Reader> announcer_;
  Readers readers_;
  Readers dead_;
  const Reader* stepping_ = nullptr;
  uint64_t stalled_for_ = 0;
  bool overtaking_ = false;
};

}  // namespace

Events simulate(uint64_t seed) { return World(seed).run(); }

}  // namespace pagecast::simulation
