#pragma once

#include <optional>

#include "../client/connection.hpp"
#include "../client/demand.hpp"
#include "../client/lanes.hpp"
#include "../client/transfer.hpp"
#include "simulation/machine.hpp"

namespace pagecast::simulation {

/// A read that is under way.
struct Reading {
  const FileModel* file = nullptr;
  std::shared_ptr<Version> oldest;
  std::vector<std::byte> bytes;
  std::vector<iovec> buffers;
  client::Read read;
  std::optional<client::Transfer> transfer;
  PageRun rest;
  std::optional<client::Demand> demand;
  int waits = 0;
  bool may_read_client_side = true;
};

/// A client process that reads and hints with the library's own parts, a small step at a time.
class Reader {
 public:
  /// Connects as that user.
  Reader(Machine& machine, client::Lanes& lanes, uid_t user);

  /// With `may_call` it may also open and close files, for which the daemon must be running.
  void step(bool may_call);
  void open(FileModel& file);
  /// Starts to read all of the file that it opened last.
  void begin_whole_read();
  bool reading() const { return read_.has_value(); }
  /// Its socket closes, and its memory stays as it is.
  void die() { connection_->close_socket(); }
  bool connected() const { return connection_->alive(); }
  client::Connection& connection() { return *connection_; }

 private:
  struct Opened {
    FileModel* file = nullptr;
    client::Binding binding;
    uint64_t position = 0;
  };

  Opened& any_file() { return files_[machine_.random.below(files_.size())]; }
  void close_one();
  void hint();
  void post(const protocol::AccessEvent& event);
  void begin_read(Opened& opened, uint64_t offset, uint64_t length);
  void go_on_reading();
  void check_read() const;
  void end_read(bool served);

  Machine& machine_;
  client::Lanes& lanes_;
  std::shared_ptr<client::Connection> connection_;
  std::vector<Opened> files_;
  std::optional<Reading> read_;
};

}  // namespace pagecast::simulation
