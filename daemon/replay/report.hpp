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
/// The results as a table: a header row, and then a row for each run. Columns that no run fills are left out.
struct ResultRows {
  std::vector<std::vector<std::string>> rows;
  size_t text_columns = 0;  ///< how many columns, from the left, are not numbers
};
ResultRows result_rows(const Simulation& simulation);

}  // namespace pagecast
