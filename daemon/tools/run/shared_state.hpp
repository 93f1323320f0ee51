#pragma once

#include <optional>
#include <string>

#include "base/files.hpp"
#include "common/mapping.hpp"
#include "protocol/read_feed.hpp"
#include "service/listener.hpp"

namespace pagecast {

/// What one `pagecast run` shares with the processes of its program, and the temporary folder through which
/// they find it.
///
/// The state is a file that only this user can write. A program of root's may go on as other users. Those get
/// a second state, which nothing of root's relies on, from a socket beside the file. So does the feed of
/// reads come, since memory that others may write must be sealed against shrinking.
class SharedState {
 public:
  /// Makes a folder in `parent`. Throws a std::runtime_error that names the cause if that cannot be done, or
  /// if another user could replace the folder.
  SharedState(const std::string& parent, bool with_feed);

  const std::string& folder() const { return folder_.path(); }
  const std::string& path() const { return path_; }
  protocol::RunState& own() const { return own_.as<protocol::RunState>(); }
  /// Null unless this is root. Only its counts may be believed, and those only for show.
  protocol::RunState* of_other_users() const {
    return others_ ? &others_->mapping.as<protocol::RunState>() : nullptr;
  }
  /// Null without `with_feed`.
  protocol::ReadFeed* feed() const { return feed_ ? &feed_->mapping.as<protocol::ReadFeed>() : nullptr; }

  /// Copies the settings in `own` to the state of other users. Call it after changing them.
  void publish() const;

  /// Returns a descriptor that is readable when `hand_out` has work, or -1.
  int descriptor() const { return listener_ ? listener_->descriptor() : -1; }
  /// Answers a process that has connected, if it is of this user or descends from this process.
  void hand_out() const;

 private:
  struct Sealed {
    Sealed(const char* name, size_t size);

    UniqueFd fd;
    Mapping mapping;
  };

  ScratchDirectory folder_;
  std::string path_;
  Mapping own_;
  std::optional<Sealed> others_;
  std::optional<Sealed> feed_;
  std::optional<Listener> listener_;
};

}  // namespace pagecast
