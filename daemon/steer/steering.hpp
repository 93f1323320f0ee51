#pragma once

#include <set>

#include "base/page_set.hpp"
#include "capture/capture.hpp"
#include "steer/counts.hpp"
#include "steer/groups.hpp"
#include "steer/helper/helpers.hpp"
#include "steer/helper/scouts.hpp"
#include "steer/hints/log_follower.hpp"
#include "steer/miss_finder.hpp"
#include "steer/read_timer.hpp"
#include "steer/readahead_switch.hpp"
#include "steer/stalled_devices.hpp"

namespace pagecast {

/// Steers the kernel's own cache for the processes that a Capture watches. It prefetches what they will stall
/// on, drops what they will need last, and turns wasted readahead off. It looks only at misses until one of
/// those can help. It belongs to one thread, never blocks, and has bounded memory.
class Steering {
 public:
  /// Returns the options with which a capture serves steering alone.
  static CaptureOptions capture_options(Target target);

  /// All must outlive this. The capture must have Layer::steering, or `for_steering` set. If there is a log,
  /// it also prefetches what that says will be read next.
  Steering(Capture& capture, const HelperSpawner& spawner, ScoutSettings scouting,
           const HintLog* log = nullptr);
  Steering(const Steering&) = delete;
  Steering& operator=(const Steering&) = delete;
  /// Turns readahead on again where it is off.
  ~Steering();

  /// Call it with each batch of observations, and with an empty one after each pause.
  void observe(std::span<const Observation> batch);
  /// Returns how long the next batch can wait, or nothing if it is enough to be woken by the next event.
  std::optional<Nanos> pause() const { return pause_; }

  /// Call it after the last batch, to complete the counts.
  void finish();

  /// Has an entry for each of Capture::target_names. The first also has the counts of parts that have gone.
  const std::vector<SteeringCounts>& counts() const { return counts_; }
  const StalledDevices& devices() const { return devices_; }
  /// Returns the time for which it has asked for no hit to be traced.
  Nanos idle_time() const { return idle_time_; }
  /// Returns the batches of advice for which a helper had no room.
  uint64_t lost_jobs() const { return helpers_.lost_batches(); }
  /// Whether some target reads more than its advisor can remember.
  bool overflows() const;
  /// Whether they read more files than it can.
  bool forgets_files() const { return capture_.catalog().overflows(); }
  /// Returns what has gone wrong since the last call, in words for the user.
  std::vector<std::string> take_warnings() { return std::exchange(warnings_, {}); }

 private:
  /// What is known of one file. The readers are the latest.
  struct File {
    uint32_t volume = kNoVolume;
    uint32_t cgroup = 0;
    SeenReader reader;
    uint8_t target = 0;
    bool in_bulk = false;    ///< as its latest stall was
    bool predicted = false;  ///< the advisor has heard of it
    bool has_had_drops = false;
    bool wastes_readahead = false;
    bool readahead_is_off = false;  ///< for some descriptor
    advisor::DeviceId device = 0;
    uint64_t pages = 0;
    Nanos shared_until = 0;  ///< a process that competes for other memory has read it
    Nanos clean_at = 0;      ///< when it was last seen to have no dirty page, or 0
    DropCheck drop;

    bool is_small() const { return pages <= MissFinder::kSmallFile; }
  };

  /// What an observed hit stands for.
  struct Hit {
    uint64_t reads = 1;
    Nanos wait = 0;
  };

  /// What the stalls of one part of the target have been like.
  struct Part {
    std::string name;
    advisor::DeviceId device = 0;  ///< of the latest
    Nanos latency = 0;             ///< of that, by its advisor
    // Both fade with each stall.
    double stalls = 0;
    double pages = 0;  ///< that came with them, readahead included
  };

  /// The following of a log.
  struct Hints {
    explicit Hints(const HintLog& followed) : log(followed) {}

    const HintLog& log;
    std::optional<LogFollower> follower;  ///< from the first read
    ReadTimer timer;
    Nanos surveyed_at = 0;
    /// The latest read that was foreseen, or else the first. Files are opened as its process would.
    std::optional<Observation> reader;
    uint32_t volume = kNoVolume;  ///< of the latest read
    uint64_t path_hash = 0;       ///< of that volume
    std::set<std::string> leased;
  };

  /// Hits stay traced for so long after they last served a purpose.
  static constexpr Nanos kTraceFor = 500 * kMillisecond;

  File* find_file(uint32_t volume);
  File& slot_for(uint32_t volume);
  File* file_for(const Observation& seen, Group& reader);
  File* file_for(const advisor::Fetch& fetch);
  File* file_on_behalf(Observation insertion, const std::optional<Observation>& reader);
  void on_bulk_insert(PageRun pages, bool mapped, File& file, Group& group);
  void on_miss(const Observation& insertion);
  void on_stall(const Observation& insertion, const Insertion& found, File& file, Group& group);
  void on_fetched(const Observation& insertion, File& file);
  void on_scouted(const Observation& insertion);
  void on_hit(const Observation& hit);
  void on_remove(const Observation& removal, File& file);
  Hit learn_from_hit(const Observation& hit, const File& file, Group& group);
  void on_readahead(const Observation& insertion, File& file, Group& group);
  static advisor::Read read_of(const Observation& seen, PageRun pages, const File& file, bool waited = false);
  /// Returns the pages of the read that the observed thread was waiting in.
  PageRun end_wait(const Observation& seen, Group& group);
  void learn(const advisor::Read& read, Group& group);
  void recall_order(const File& file, Group& group);
  void count_foresight(Group& group, bool foreseen) const;

  bool follow_log(const Observation& seen, PageRun pages, Group& group);
  bool tell_follower(advisor::Read read);
  void prefetch_from_log();

  static SeenReader reader_of(const Observation& seen);
  Job::Head job_for(Job::Kind kind, const File& file) const;
  void send(Job::Kind kind, const File& file, std::span<const PageRun> runs);
  void count(const Skip& skip);
  void alert_scout(const Observation& miss);
  bool note_file(const Observation& seen);
  void take_scouts_counts();
  void follow_names();
  void tidy();
  void advise();
  void prefetch(std::span<const advisor::Fetch> fetches);
  void set_readahead(const advisor::ReadaheadSetting& setting);
  void drop();
  void choose_tracing();

  Capture& capture_;
  Groups groups_;
  Helpers helpers_;
  Scouts scouts_;
  MissFinder misses_;
  ReadTimer timer_;
  std::optional<Hints> hints_;
  std::vector<File> files_;
  PageSet unread_fetches_;
  ReadaheadSwitch readahead_{[this](const Job::Head& job) { helpers_.add({job}); }};
  std::vector<File> readers_ = std::vector<File>(1021);  // the latest file of each process, by its number
  std::set<std::pair<uint32_t, Obstacle>> skipped_;      // the latest volumes that were counted
  std::vector<uint32_t> traced_;
  bool reports_others_ = false;
  Nanos drops_from_ = 0;  // by when other readers will have shown themselves
  std::vector<SteeringCounts> counts_;
  std::vector<Part> parts_;
  StalledDevices devices_;
  std::vector<std::string> warnings_;
  std::optional<Nanos> pause_;
  Nanos now_ = now();
  Nanos tidied_at_ = 0;
  Nanos idle_time_ = 0;
};

}  // namespace pagecast
