// Python loops and DataLoaders, with and without pagecast.ahead.

#include <fcntl.h>
#include <fmt/core.h>

#include <memory>
#include <sstream>

#include "base/units.hpp"
#include "bench/workloads.hpp"
#include "common/error.hpp"
#include "common/hash.hpp"

namespace pagecast::bench {
namespace {

constexpr uint64_t kTightMemory = 256 * kMiB;
constexpr const char* kAdviceAlone = "the device's limit: advice, and no reads";

/// What tests/programs/epochs.py prints.
struct Epoch {
  double items = 0;
  double seconds = 0;
  double processor_seconds = 0;
  std::string checksum;
};

Words epochs_command(const Words& arguments) {
  Words command = {"env", std::string("PYTHONPATH=") + PAGECAST_SOURCE_DIR + "/client/python",
                   std::string("LD_LIBRARY_PATH=") + PAGECAST_BUILD_DIR, "/usr/bin/python3",
                   std::string(PAGECAST_SOURCE_DIR) + "/tests/programs/epochs.py"};
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

Epoch parse_epoch(const std::string& text) {
  // `attach --steer` prints lines of its own.
  std::istringstream output(text.substr(std::min(text.rfind("result "), text.size())));
  Epoch epoch;
  std::string mark;
  if (!(output >> mark >> epoch.items >> epoch.seconds >> epoch.processor_seconds >> epoch.checksum))
    throw Error("no result in: " + text);
  return epoch;
}

/// One comparison of the loops of epochs.py, in which every sample must read the same bytes.
class Epochs {
 public:
  /// `path` is `data`'s file or a folder beside it, and `memory` the cache size of each sample's Arena.
  Epochs(const DataFile& data, std::string path, uint64_t memory)
      : folder_(data.folder()), path_(std::move(path)), memory_(memory) {}

  Contender cold(const std::string& name, const std::string& loop, const std::string& side,
                 bool with_daemon = false) {
    return {name, [=, this] {
              make_cold(folder_);
              const Epoch epoch = run({loop, path_, side}, with_daemon);
              return epoch.items / epoch.seconds;
            }};
  }

  void compare_cold(const std::string& title, const std::string& loop) {
    compare(title, "items/s", {cold("no hints", loop, "plain"), cold("ahead", loop, "ahead")});
  }

  void compare_warm(const std::string& title, const std::string& loop) {
    std::vector<Contender> sides;
    for (const auto& [name, side] : {std::pair("no hints", "plain"), {"ahead", "ahead"}}) {
      const auto last = std::make_shared<Epoch>();
      const Words arguments = {loop, path_, side, "warm"};
      sides.push_back({name, [=, this] {
                         *last = run(arguments, false);
                         return 1e6 * last->seconds / last->items;
                       }});
      sides.push_back(
          {"  processor time, all threads", [=] { return 1e6 * last->processor_seconds / last->items; }});
    }
    compare(title, "us an item", sides);
  }

 private:
  Epoch run(const Words& arguments, bool with_daemon) {
    const Epoch epoch = parse_epoch(
        Arena(memory_, with_daemon).run_for_text([&] { return output_of(epochs_command(arguments)); }));
    if (checksum_.empty()) checksum_ = epoch.checksum;
    if (epoch.checksum != checksum_) throw Error("the sides of " + arguments[0] + " read different bytes");
    return epoch;
  }

  std::string folder_;
  std::string path_;
  uint64_t memory_;
  std::string checksum_;
};

/// Makes 20,000 files beside `data`'s, of sizes spread evenly between the two, and returns their folder.
std::string make_samples(const DataFile& data, uint64_t least, uint64_t most) {
  const std::string folder = data.folder() + "/samples";
  std::filesystem::create_directory(folder);
  for (uint64_t i = 0; i < 20'000; ++i) {
    const std::string path = fmt::format("{}/{}", folder, i);
    std::string bytes = std::to_string(mix(i));
    bytes.resize(least + mix(i) % (most - least), '.');
    write_all(open_file(path, O_WRONLY | O_CREAT).get(), bytes, path);
  }
  // One flush for all is far quicker than one for each.
  checked(syncfs(open_file(folder, O_RDONLY).get()), "cannot flush the samples");
  return folder;
}

void python_files() {
  const DataFile data(0);
  const std::string folder = make_samples(data, 4'000, 30'000);
  Epochs reading(data, folder, kTightMemory), advising = reading;
  const Contender plain = reading.cold("no hints", "files", "plain");
  if (is_chosen("cold")) {
    compare("20,000 cold files of 4 to 30 KB", "items/s",
            {plain, reading.cold("ahead", "files", "ahead"),
             advising.cold(kAdviceAlone, "advise-files", "plain")});
  }
  if (is_chosen("managed")) {
    compare("20,000 cold files through a daemon", "items/s",
            {plain, reading.cold("pagecast.open, no hints", "managed-files", "plain", /*with_daemon=*/true)});
  }
  if (is_chosen("warm")) Epochs(data, folder, kAmpleMemory).compare_warm("20,000 warm files", "files");
}

void python_records() {
  const DataFile data(kGiB);
  const auto with = [&](uint64_t memory) { return Epochs(data, data.path(), memory); };
  if (is_chosen("cold")) {
    Epochs reading = with(kTightMemory), advising = reading;
    compare("20,000 cold records of 6 KB in 1 GiB, os.pread", "items/s",
            {reading.cold("no hints", "pread", "plain"), reading.cold("ahead", "pread", "ahead"),
             advising.cold(kAdviceAlone, "advise-records", "plain")});
  }
  if (is_chosen("warm")) with(kAmpleMemory).compare_warm("20,000 warm records", "pread");
  if (is_chosen("memmap")) {
    with(kAmpleMemory).compare_cold("numpy.memmap, 20,000 records, with memory for the file", "memmap");
    with(kAmpleMemory).compare_cold("numpy.memmap, all records, with memory for the file", "memmap-all");
  }
  // Without hints, each fault reads megabytes that are evicted unused, so more records would take minutes.
  if (is_chosen("memmap-beyond"))
    with(kTightMemory).compare_cold("numpy.memmap, 2,000 records, beyond the memory", "memmap-few");
}

void python_data_loader() {
  const auto compare_workers = [](const std::string& title, uint64_t least, uint64_t most, uint64_t memory) {
    const DataFile data(0);
    Epochs epochs(data, make_samples(data, least, most), memory);
    for (const std::string workers : {"0", "2"})
      epochs.compare_cold(fmt::format("DataLoader, {} workers, {}", workers, title), "loader-" + workers);
  };
  if (is_chosen("fits")) compare_workers("20,000 cold files of 4 to 30 KB", 4'000, 30'000, kAmpleMemory);
  // The cap comes to 456 MiB, and the files to 1,907 MiB.
  if (is_chosen("beyond")) compare_workers("four times the memory", 50'000, 150'000, 384 * kMiB);
}

const Benchmark kPythonFiles("ahead-files", python_files);
const Benchmark kPythonRecords("ahead-records", python_records);
const Benchmark kPythonDataLoader("dataloader", python_data_loader);

}  // namespace

void with_python_loops(const UseWorkload& use) {
  const auto with_loop = [&](const std::string& loop, const DataFile& data, const std::string& path,
                             uint64_t memory) {
    const auto speed = [](const std::string& output) {
      const Epoch epoch = parse_epoch(output);
      return epoch.items / epoch.seconds;
    };
    if (!is_chosen(loop)) return;
    use({loop, loop, "items/s", epochs_command({loop, path, "plain"}), data.folder(), speed,
         [&] {
           return output_of(epochs_command({loop, path, "ahead"}));
         },
         memory});
  };
  const DataFile data(kGiB);
  with_loop("pread", data, data.path(), kTightMemory);
  with_loop("memmap", data, data.path(), kAmpleMemory);
  with_loop("memmap-few", data, data.path(), kTightMemory);
  const std::string samples = make_samples(data, 4'000, 30'000);
  with_loop("files", data, samples, kTightMemory);
  with_loop("loader-0", data, samples, kAmpleMemory);
  with_loop("loader-2", data, samples, kAmpleMemory);
}

}  // namespace pagecast::bench
