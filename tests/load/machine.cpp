#include "load/machine.hpp"

#include <numeric>
#include <queue>

#include "base/units.hpp"
#include "replay/timed/device_queue.hpp"

namespace pagecast::load {
namespace {

constexpr uint32_t kPageShift = 12;
constexpr uint64_t kReadahead = 128 * kKiB;
constexpr Nanos kGaugeEvery = 100 * kMillisecond;

class Machine {
 public:
  Machine(const Scenario& scenario, std::optional<SteeredKernel::Feed> feed)
      : scenario_(scenario),
        device_(scenario.device, kPageShift),
        kernel_(scenario.memory_pages, kReadahead, kPageShift, result_.counts,
                [this](PageRun pages) { start_read(pages); }),
        readers_(scenario.readers.size()) {
    for (FileId index = 0; index < readers_.size(); ++index) {
      readers_[index].file.extent = {page_id(index + 1, 0),
                                     page_id(index + 1, scenario.shape.file_pages - 1)};
      events_.emplace(0, index);
    }
    if (scenario.has_neighbour) events_.emplace(0, kNeighbour);
    if (!feed) return;
    steering_.emplace(*feed, kernel_, scenario.memory_pages, kPageShift, [this](PageId page) {
      return file_of(page) - 1 < readers_.size() ? &readers_[file_of(page) - 1].file : nullptr;
    });
  }

  Result run() {
    result_.busy.resize(readers_.size());
    for (size_t left = readers_.size(); left > 0;) {
      const auto [time, index] = events_.top();
      events_.pop();
      if (steering_) poll_until(time);
      now_ = time;
      if (index == kNeighbour) {
        ++neighbours_reads_;
        events_.emplace(device_.start(now_, {mix(neighbours_reads_) >> 32, 1}), kNeighbour);
      } else if (readers_[index].read) {
        end_request(index);
      } else if (!start_request(index)) {
        result_.busy[index] += now_;
        --left;
      }
    }
    result_.neighbours_rate = ratio(neighbours_reads_ * kSecond, now_);
    if (steering_) {
      result_.advice = steering_->advisor().counts();
      result_.overflows = steering_->advisor().overflows();
    }
    return result_;
  }

 private:
  struct Reader {
    ReadPath::OpenFile file;
    size_t phases = 0;  ///< that have begun
    Pattern pattern;
    uint64_t left = 0;
    std::optional<advisor::Read> read;
  };

  using Event = std::pair<Nanos, uint32_t>;
  static constexpr uint32_t kNeighbour = UINT32_MAX;

  void start_read(PageRun pages) {
    ends_.push_back(device_.start(now_, pages));
    ++result_.counts.device_reads;
    result_.counts.device_bytes += pages.count << kPageShift;
    for (; ends_.front() < now_; ++ended_) ends_.pop_front();
  }

  void poll_until(Nanos time) {
    while (steering_->next_poll() <= time) {
      now_ = steering_->next_poll();
      if (now_ - gauged_at_ >= kGaugeEvery) {
        gauged_at_ = now_;
        steering_->advisor().on_device_counters(
            0, now_, result_.counts.device_reads + neighbours_reads_,
            (result_.counts.device_bytes >> kPageShift) + neighbours_reads_);
      }
      const Nanos before = now();
      steering_->poll();
      result_.advisors_time += now() - before;
    }
  }

  /// False if the reader has finished.
  bool start_request(uint32_t index) {
    Reader& reader = readers_[index];
    if (reader.left == 0) {
      if (reader.phases == scenario_.readers[index].size()) return false;
      const Phase& phase = scenario_.readers[index][reader.phases++];
      reader.pattern = make_pattern(phase.pattern, scenario_.shape, scenario_.seed_of(index, reader.phases));
      reader.left = phase.requests;
      result_.busy[index] -= phase.pause;
      events_.emplace(now_ + phase.pause, index);
      return true;
    }
    --reader.left;
    ++result_.requests;
    PageRun pages = reader.pattern();
    pages.first += reader.file.extent.first;
    const uint64_t bytes_before = result_.counts.device_bytes;
    ReadId last = 0;
    for (kernel_.begin(reader.file, pages); kernel_.has_pages_left();)
      last = std::max(last, kernel_.read_page());
    kernel_.end(/*was_read=*/true, /*ends_mid_page=*/false);
    const Nanos ended = last > ended_ ? std::max(now_, ends_[last - ended_ - 1]) : now_;
    reader.read = {
        .pages = pages,
        .thread = index,
        .started = now_,
        .ended = ended,
        .waited = ended > now_,
        .fetched = static_cast<uint32_t>((result_.counts.device_bytes - bytes_before) >> kPageShift)};
    events_.emplace(ended, index);
    return true;
  }

  void end_request(uint32_t index) {
    Reader& reader = readers_[index];
    const advisor::Read read = *std::exchange(reader.read, {});
    const Nanos overhead = steering_ ? steering_->on_read(read) : 0;
    const Nanos think = scenario_.readers[index][reader.phases - 1].think;
    events_.emplace(now_ + overhead + time_of_hit(read.pages.count << kPageShift) + think, index);
  }

  const Scenario& scenario_;
  Result result_;
  DeviceQueue device_;
  ReadPath kernel_;
  std::optional<SteeredKernel> steering_;
  std::vector<Reader> readers_;
  std::priority_queue<Event, std::vector<Event>, std::greater<>> events_;
  std::deque<Nanos> ends_;  // of the reads after the first `ended_`
  ReadId ended_ = 0;
  Nanos now_ = 0;
  uint64_t neighbours_reads_ = 0;
  Nanos gauged_at_ = -kGaugeEvery;
};

}  // namespace

double Result::seconds() const {
  return ratio(std::accumulate(busy.begin(), busy.end(), Nanos{0}), busy.size() * kSecond);
}

Result simulate(const Scenario& scenario, std::optional<SteeredKernel::Feed> feed) {
  return Machine(scenario, feed).run();
}

std::vector<DeviceModel> devices() {
  DeviceModel volume = parse_device("cloud,latency=600us,depth=64,iops=3000");
  volume.name = "cloud";
  return {parse_device("ssd"), volume, parse_device("remote"), parse_device("hdd")};
}

Scenario generate(const DeviceModel& device, uint64_t seed) {
  constexpr uint32_t kMemory = 8192;
  Random random(seed);
  const uint64_t readers = uint64_t{1} << random.below(7);
  const uint64_t requests = std::max<uint64_t>(24'000, 1'500 * readers);
  Scenario scenario{
      .device = device,
      .memory_pages = kMemory,
      .shape = {.file_pages =
                    std::max<uint64_t>(uint64_t{kMemory} << random.below(7), 1024 * readers) / readers + 1024,
                .order_length = requests / readers / 8},
      .has_neighbour = random.chance(0.5),
      .seed = seed};
  for (uint64_t reader = 0; reader < readers; ++reader) {
    const uint64_t phases = 1 + random.below(3);
    auto& life = scenario.readers.emplace_back();
    for (uint64_t phase = 0; phase < phases; ++phase) {
      const std::string_view pattern = kPatterns[random.below(kPatterns.size())];
      const bool is_bulk = pattern == "large" || pattern == "zigzag" || pattern == "scan";
      life.push_back(
          {.pattern = pattern,
           .requests = requests / readers / phases / (is_bulk ? 8 : 1),
           .pause = random.chance(0.3) ? static_cast<Nanos>(random.below(200)) * device.latency : 0,
           .think = random.chance(0.3) ? static_cast<Nanos>(random.below(device.latency)) : 0});
    }
  }
  return scenario;
}

}  // namespace pagecast::load
