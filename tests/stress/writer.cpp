// Writers that know nothing of pagecast.

#include <fcntl.h>

#include <cstring>

#include "base/files.hpp"
#include "base/random.hpp"
#include "common/error.hpp"
#include "common/mapping.hpp"
#include "stress/write_log.hpp"

namespace pagecast::stress {
namespace {

enum class Way { write, mmap, direct, truncate, rename };
constexpr uint32_t kWays = 5;

void write_generation(const std::string& path, Way way, uint32_t incarnation, uint32_t generation) {
  constexpr uint64_t kSector = 4096;
  alignas(kSector) static std::array<std::byte, WriteLog::kLargestFile> bytes;
  WriteLog::content_of(incarnation, generation).fill(bytes, 0);
  const uint64_t size = WriteLog::size_of(incarnation, generation);
  if (way == Way::truncate) checked(truncate(path.c_str(), static_cast<off_t>(size / 3)), "truncate");
  UniqueFd file = open_file(path, O_RDWR | O_CREAT | (way == Way::direct ? O_DIRECT : 0));
  if (way != Way::mmap) {
    const uint64_t length = way == Way::direct ? (size + kSector - 1) / kSector * kSector : size;
    write_all(file.get(), {reinterpret_cast<const char*>(bytes.data()), length}, path);
  }
  checked(ftruncate(file.get(), static_cast<off_t>(size)), "ftruncate");
  if (way != Way::mmap) return;
  const Mapping mapping(file.get(), Mapping::Mode::read_write);
  file.reset();
  std::memcpy(mapping.data(), bytes.data(), size);
}

}  // namespace

void replace_file(WriteLog& write_log, const std::string& folder, uint32_t path) {
  const uint32_t incarnation = ++write_log.last_incarnation;
  const std::string name = path_of(folder, path);
  write_generation(name + ".new", Way::write, incarnation, 0);
  write_log.named[path] = 1;
  std::filesystem::rename(name + ".new", name);
  write_log.named[path] = 2 * incarnation;
}

void check_file(const WriteLog& write_log, const std::string& folder, uint32_t path) {
  const uint32_t incarnation = write_log.named[path] / 2;
  const uint32_t generation = write_log.incarnations[incarnation].finished;
  const std::string bytes = read_text(path_of(folder, path)).value();
  if (!WriteLog::allows(std::as_bytes(std::span(bytes)), 0, UINT32_MAX, incarnation, generation, generation))
    throw Error("a write to " + path_of(folder, path) + " was lost");
}

void keep_writing(WriteLog& write_log, const std::string& folder, uint32_t share, uint32_t writers,
                  Nanos longest_pause) {
  Random random(share);
  for (uint32_t round = share; !write_log.over;
       ++round, usleep(static_cast<useconds_t>(random.below(longest_pause / kMicrosecond)))) {
    const auto path = static_cast<uint32_t>(random.below(WriteLog::kPaths / writers) * writers + share);
    check_file(write_log, folder, path);
    if (const auto way = static_cast<Way>(round % kWays); way == Way::rename) {
      replace_file(write_log, folder, path);
    } else {
      const uint32_t number = write_log.named[path] / 2;
      Incarnation& incarnation = write_log.incarnations[number];
      write_generation(path_of(folder, path), way, number, ++incarnation.started);
      ++incarnation.finished;
    }
    ++write_log.writes;
  }
}

}  // namespace pagecast::stress
