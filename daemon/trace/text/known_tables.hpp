#pragma once

#include "trace/text/layout.hpp"
#include "trace/text/sample.hpp"

/// The tables of particular tools and public traces.
namespace pagecast {

struct KnownTable {
  Layout layout;
  /// Returns whether rows that fit the layout are firm evidence for it. The sample has the layout's columns,
  /// in the layout's order.
  bool (*is_evident)(const TableSample&) = [](const TableSample&) { return true; };
};

/// The formats that have no header, in the order in which they are tried.
const std::vector<KnownTable>& headerless_tables();

/// The formats that are known by the names in their header, which may come in any order. The columns have
/// simplified names, of which the first `required` must be present. Of two times, the first one counts.
const std::vector<KnownTable>& headed_tables();

/// Returns the names of all those formats, separated by commas.
std::string layout_names();

/// Returns whether the line is one with which iosnoop starts or ends its table.
bool is_tracers_remark(std::string_view line);

}  // namespace pagecast
