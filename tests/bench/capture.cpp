// What being recorded costs a workload, and what it costs the others.

#include <fmt/core.h>

#include <csignal>

#include "bench/readers.hpp"
#include "trace/open.hpp"

namespace pagecast::bench {
namespace {

enum class Recorded { not_at_all, itself, another };

class Recordings {
 public:
  /// `work` runs in a process of its own and returns its speed.
  Contender contender(const std::string& name, Recorded whom, const std::function<double()>& work) {
    return {name, [=, this] { return compute_in_child([&] { return sample(whom, work); }); }};
  }

  uint64_t lost() const { return std::stoull(read_text(directory_ / "lost").value_or("0")); }

 private:
  double sample(Recorded whom, const std::function<double()>& work) const {
    if (whom == Recorded::not_at_all) return work();
    const std::string log = directory_ / "log";
    unlink(log.c_str());
    const ChildProcess idler([] { return pause(); });
    ChildProcess recorder([&, target = whom == Recorded::itself ? getpid() : idler.pid()]() -> int {
      dup2(open_file("/dev/null", O_WRONLY).get(), STDERR_FILENO);
      execute({kProgram, "record", "-o", log, "--pid", std::to_string(target)});
    });
    while (!std::filesystem::exists(log)) {
      if (!recorder.running()) throw Error("pagecast record failed (it needs root)");
      usleep(10'000);
    }
    const double speed = work();
    recorder.signal(SIGINT);
    recorder.wait();
    uint64_t all_lost = lost();
    const auto trace = open_trace({.paths = {log}});
    for (std::vector<Request> batch; trace->read(batch);) {
      for (const Request& request : batch) all_lost += request.lost;
    }
    write_all(open_file(directory_ / "lost", O_WRONLY | O_CREAT).get(), std::to_string(all_lost), "a count");
    return speed;
  }

  ScratchDirectory directory_{PAGECAST_BUILD_DIR};
};

void run_sqlite(const std::string& database, const std::string& statements) {
  ChildProcess sqlite([&]() -> int {
    dup2(open_file("/dev/null", O_WRONLY).get(), STDOUT_FILENO);
    execute({"sqlite3", database, statements});
  });
  if (sqlite.wait() != 0) throw Error("sqlite3 failed");
}

void capture_overhead() {
  Recordings recordings;
  const DataFile data(16 * kMiB);
  const Order order = shuffled(data.pages(), data.pages());
  const auto hot_reads = [&] {
    const UniqueFd fd = open_file(data.path(), O_RDONLY);
    time_pread(fd.get(), order, 16);
    return time_pread(fd.get(), order, 128);
  };
  compare("hot 4 KiB reads", "reads/s",
          {recordings.contender("alone", Recorded::not_at_all, hot_reads),
           recordings.contender("recorded", Recorded::itself, hot_reads),
           recordings.contender("while another is recorded", Recorded::another, hot_reads)});

  constexpr uint64_t kRows = 500'000;
  const std::string database = data.path() + ".db";
  run_sqlite(database, fmt::format("create table sales as select value id, abs(random()) % 20000 customer, "
                                   "abs(random()) % 1000 price, hex(randomblob(60)) note "
                                   "from generate_series(1, {}); create index by_customer on sales(customer)",
                                   kRows));
  const auto query = [&](const char* statement) {
    return [&database, statement] {
      const Nanos start = now();
      run_sqlite(database, statement);
      return ratio(kRows, to_seconds(now() - start));
    };
  };
  for (const auto& [title, statement] :
       {std::pair("sqlite3, a scan and a sort",
                  "select price, count(distinct customer), max(note) from sales group by price"),
        {"sqlite3, by index: a read for each row",
         "select customer, sum(price) from sales group by customer"}}) {
    compare(title, "rows/s",
            {recordings.contender("alone", Recorded::not_at_all, query(statement)),
             recordings.contender("recorded", Recorded::itself, query(statement))});
  }
  fmt::print("events lost in all these recordings: {}\n\n", recordings.lost());
}

const Benchmark kCaptureOverhead("capture", capture_overhead);

}  // namespace
}  // namespace pagecast::bench
