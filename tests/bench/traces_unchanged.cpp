// The reads of public block traces by a plain program, under `run` with no flags.

#include <fcntl.h>

#include "base/units.hpp"
#include "bench/bench.hpp"
#include "bench/public_traces.hpp"
#include "trace/reading.hpp"

namespace pagecast::bench {
namespace {

/// Writes the trace's first reads as `listed_reader` takes them, folded into the file.
void write_reads(const TraceOptions& trace, const DataFile& data, const std::string& path) {
  constexpr size_t kMostReads = 150'000;
  constexpr uint64_t kLongest = 256;
  std::string list;
  size_t reads = 0;
  for (const Request& request : test::read_whole(*open_trace(trace)).requests) {
    if (request.write || ++reads > kMostReads) continue;
    const PageRun pages = request.page_ids(12);
    list += fmt::format("{} {}\n", pages.first % (data.pages() - kLongest) * kPage,
                        std::min(pages.count, kLongest) * kPage);
  }
  test::write_text(path, list);
}

void traces_under_run() {
  constexpr const char* kReader = PAGECAST_BUILD_DIR "/listed_reader";
  const DataFile data(kGiB);
  const std::string list = data.folder() + "/list";
  for (const TraceOptions& trace :
       find_traces({"P2.lis.zst", "P3.lis.zst", "OLTP.lis.zst", "cloudPhysicsIO.csv.zst"})) {
    const std::string name = std::filesystem::path(trace.paths[0]).stem().stem();
    if (!is_chosen(name)) continue;
    write_reads(trace, data, list);
    const auto side = [&](const char* its_name, const Words& command) {
      return Contender{
          its_name, [&data, command] {
            data.make_cold();
            return std::stod(Arena(75 * kMiB, false).run_for_text([&] { return output_of(command); }));
          }};
    };
    compare("the block trace " + name, "reads/s",
            {side("kernel", {kReader, data.path(), list}),
             side("no readahead", {kReader, data.path(), list, "random"}),
             side("run", {kProgram, "run", "-q", "--", kReader, data.path(), list})});
  }
}

const Benchmark kTracesUnderRun("traces", traces_under_run);

}  // namespace
}  // namespace pagecast::bench
