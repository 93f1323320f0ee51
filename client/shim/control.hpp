#pragma once

#include <span>

#include "protocol/control.hpp"
#include "shim/system.hpp"

/// Requests to the daemon. Every descriptor number is the program's, so the shim keeps no socket: each
/// request has a connection of its own, which the program never gets to see.
namespace pagecast::shim::control {

/// Runs `job` with signals blocked, where the descriptors that it opens cannot be seen or closed by the
/// program. The program's descriptor `wanted`, unless that is -1, is there too. A job that finds no
/// descriptor free returns false, and is run again with a table of its own.
void run_unseen(int wanted, bool (*job)(const void* context), const void* context);

template <typename Job>
void run_unseen(int wanted, const Job& job) {
  run_unseen(
      wanted, [](const void* context) { return (*static_cast<const Job*>(context))(); }, &job);
}

struct Answer {
  /// `no_daemon`, `daemon_stalled`, or `limit` for want of descriptors; or `none` if there is a reply.
  protocol::Reason failure = protocol::Reason::none;
  protocol::Reply reply;
};

/// Connects, sends the request and waits up to `timeout` for the reply, whose descriptors go to `received`.
/// It must be called from a job of run_unseen.
Answer exchange(const protocol::Request& request, std::span<const int> sent, Nanos timeout,
                std::span<OwnFd> received = {});

/// Gets the memory that `pagecast run` hands out beside its state. It is for the start of the process.
bool fetch_handout(const char* state_path, std::span<OwnFd> received);

/// Makes such an exchange from anywhere. The request carries the program's descriptor `fd`, unless that is
/// -1.
Answer call(const protocol::Request& request, int fd, Nanos timeout);

}  // namespace pagecast::shim::control
