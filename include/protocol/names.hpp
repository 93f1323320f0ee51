#pragma once

/// The variables of the environment, and the paths, through which clients and daemons find each other.
namespace pagecast::protocol {

inline constexpr const char* kSocketVariable = "PAGECAST_SOCKET";
/// `always` puts every file that the shim sees at the managed level.
inline constexpr const char* kEngageVariable = "PAGECAST_ENGAGE";
/// Names the file of a RunState.
inline constexpr const char* kRunStateVariable = "PAGECAST_RUN_STATE";

inline constexpr const char* kSystemSocket = "/run/pagecast/pagecast.sock";
/// A user's socket is in the folder that this variable names, or else in the prefix followed by the user's
/// number.
inline constexpr const char* kRuntimeVariable = "XDG_RUNTIME_DIR";
inline constexpr const char* kUserFolderPrefix = "/tmp/pagecast-";
inline constexpr const char* kUserSocketName = "/pagecast.sock";

}  // namespace pagecast::protocol
