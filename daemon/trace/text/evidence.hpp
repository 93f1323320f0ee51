#pragma once

#include "trace/text/sample.hpp"

/// What the rows of a table must be like before it is taken for a known format. That a row can be parsed in a
/// format says little, since many are a few numbers. Each function is given rows that can be, with the
/// columns that known_tables.cpp lists.
namespace pagecast {

bool is_msr(const TableSample& rows);
bool is_spc(const TableSample& rows);
bool is_alibaba(const TableSample& rows);
bool is_systor(const TableSample& rows);
bool is_tencent(const TableSample& rows);
/// Is enough below Tencent's header, which copies that were converted to bytes may have too.
bool has_tencents_units(const TableSample& rows);
bool is_fiu(const TableSample& rows);
bool is_disksim(const TableSample& rows);
bool is_fio_log(const TableSample& rows);
bool is_arc(const TableSample& rows);
bool is_pin(const TableSample& rows);
bool is_pin_with_sizes(const TableSample& rows);
bool is_list_of_pages(const TableSample& rows);
bool are_addresses(const ColumnSample& column);
/// Returns whether the column has hexadecimal numbers as large as a process's addresses are.
bool could_be_memory(const ColumnSample& column);

/// Returns whether rows of any kind are from one of fio's logs that does not say where each request was.
bool is_fio_log_without_offsets(const TableSample& rows);

}  // namespace pagecast
