#pragma once

#include <string>

#include "replay/simulation.hpp"

namespace pagecast {

/// These format the results of `simulate` as text for a terminal, as one JSON object, and as CSV with a
/// header row. docs/replay.md describes the fields.
std::string simulation_table(const Simulation& simulation);
std::string simulation_json(const Simulation& simulation);
std::string simulation_csv(const Simulation& simulation);
/// Returns a page of charts that loads no other file. `title` is escaped. The chart of addresses has data
/// only if the simulation was run with SimulationOptions::sample.
std::string simulation_html(const Simulation& simulation, const std::string& title);

/// The format and the units that were assumed, in one line.
std::string describe_format(const TraceInfo& info);

/// Returns the lines that describe the trace at the head of a report.
std::vector<std::string> describe_trace(const Simulation& simulation);

/// A table's cells. The first row is its header.
using TextRows = std::vector<std::vector<std::string>>;

/// The results as a table, with a row for each run. Columns that no run fills are left out.
struct ResultRows {
  TextRows rows;
  size_t text_columns = 0;  ///< how many columns, from the left, are not numbers
};
ResultRows result_rows(const Simulation& simulation);

/// Returns the tables of the default report, each with a column for each cache size. The first
/// `kTimedTables` compare pagecast with Linux, and the rest compare evictors. Requires
/// Simulation::usual_runs.
std::vector<TextRows> overview(const Simulation& simulation);
inline constexpr size_t kTimedTables = 3;

/// Returns what the overview and the charts call a run.
std::string run_name(const RunResult& run, const Simulation& simulation);
/// Returns the runs whose waiting is compared, with Linux first: in the default report only Linux and
/// pagecast, and otherwise all.
std::vector<const RunResult*> leading_runs(const Simulation& simulation);

}  // namespace pagecast
