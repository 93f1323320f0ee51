#pragma once

#include "trace/text/layout.hpp"
#include "trace/text/sample.hpp"

/// The ways in which a table that cannot be read with certainty is likely to be meant.
namespace pagecast {

/// For each column, the roles that it could have, the likeliest first.
using RoleChoices = std::vector<std::vector<Role>>;

/// Judges a table without known names by its values, and by the words in any names. Returns the choices for
/// each column that is likely to say where a request is, of which there may be none.
std::vector<RoleChoices> guess_roles(const TableSample& rows);

/// Returns the end of an error message: a sentence, and then a line with a --columns option for each of the
/// likeliest readings. It is empty if the choices allow no reading.
std::string list_readings(const std::vector<RoleChoices>& guesses, const TableSample& rows);

}  // namespace pagecast
