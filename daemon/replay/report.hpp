#pragma once

#include <string>

#include "replay/simulation.hpp"

namespace pagecast {

std::string simulation_table(const Simulation& simulation);
std::string simulation_json(const Simulation& simulation);
std::string simulation_csv(const Simulation& simulation);
/// One page that needs nothing else. `title` is shown as text.
std::string simulation_html(const Simulation& simulation, const std::string& title);

/// The format and the units that were assumed, in one line.
std::string describe_format(const TraceInfo& info);

/// For the reports: the lines that describe the trace, and the results with a header row first.
std::vector<std::string> describe_trace(const Simulation& simulation);
struct ResultRows {
  std::vector<std::vector<std::string>> rows;
  size_t text_columns = 0;
};
ResultRows result_rows(const Simulation& simulation);

}  // namespace pagecast
