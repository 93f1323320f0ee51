#pragma once

#include <memory>

#include "trace/context.hpp"
#include "trace/text/lines.hpp"
#include "trace/writer.hpp"

/// The readers and writers of each format, which is described at the head of its own file. A `looks_like_`
/// function says whether the start of a file is in that format. `context` must outlive a reader, and `output`
/// and `info` must outlive a writer.
namespace pagecast {

bool looks_like_native(std::string_view start);
std::unique_ptr<FileReader> read_native(Input input, TraceContext& context);
std::unique_ptr<TraceWriter> write_native(Output& output, const TraceInfo& info, uint32_t page_shift);

bool looks_like_oracle_general(std::string_view start);
std::unique_ptr<FileReader> read_oracle_general(Input input, TraceContext& context);
std::unique_ptr<TraceWriter> write_oracle_general(Output& output, const TraceInfo& info, uint32_t page_shift);

bool looks_like_blktrace(std::string_view start);
std::unique_ptr<FileReader> read_blktrace(Input input, TraceContext& context);

bool looks_like_vscsi(std::string_view start);
std::unique_ptr<FileReader> read_vscsi(Input input, TraceContext& context);

bool looks_like_fio(const std::vector<SampleLine>& sample);
std::unique_ptr<FileReader> read_fio(Lines lines, const std::vector<SampleLine>& sample,
                                     TraceContext& context);
std::unique_ptr<TraceWriter> write_fio_2(Output& output, const TraceInfo& info, uint32_t page_shift);
std::unique_ptr<TraceWriter> write_fio_3(Output& output, const TraceInfo& info, uint32_t page_shift);

bool looks_like_blkparse(const std::vector<SampleLine>& sample);
std::unique_ptr<FileReader> read_blkparse(Lines lines, const std::vector<SampleLine>& sample,
                                          TraceContext& context);

bool looks_like_ftrace(const std::vector<SampleLine>& sample);
std::unique_ptr<FileReader> read_ftrace(Lines lines, const std::vector<SampleLine>& sample,
                                        TraceContext& context);

bool looks_like_strace(const std::vector<SampleLine>& sample);
std::unique_ptr<FileReader> read_strace(Lines lines, const std::vector<SampleLine>& sample,
                                        TraceContext& context);

bool looks_like_slower(const std::vector<SampleLine>& sample);
std::unique_ptr<FileReader> read_slower(Lines lines, const std::vector<SampleLine>& sample,
                                        TraceContext& context);

bool looks_like_lackey(const std::vector<SampleLine>& sample);
std::unique_ptr<FileReader> read_lackey(Lines lines, const std::vector<SampleLine>& sample,
                                        TraceContext& context);

std::unique_ptr<FileReader> read_table(Lines lines, const std::vector<SampleLine>& sample,
                                       TraceContext& context);
std::unique_ptr<TraceWriter> write_csv(Output& output, const TraceInfo& info, uint32_t page_shift);
std::unique_ptr<TraceWriter> write_pages(Output& output, const TraceInfo& info, uint32_t page_shift);

}  // namespace pagecast
