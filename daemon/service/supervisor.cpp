#include "service/supervisor.hpp"

#include <fcntl.h>
#include <spdlog/pattern_formatter.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>

#include <csignal>

#include "base/text.hpp"
#include "common/error.hpp"
#include "protocol/endpoint.hpp"

namespace pagecast::supervisor {
namespace {

bool logs_go_to_journal() {
  struct stat status {};
  return fstat(STDERR_FILENO, &status) == 0 &&
         protocol::environment("JOURNAL_STREAM") == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

/// The journal reads a line's priority from its start, and adds the time itself.
class Priority final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& message, const std::tm& /*time*/,
              spdlog::memory_buf_t& line) override {
    constexpr std::array<std::string_view, spdlog::level::n_levels> kPrefixes = {
        SD_DEBUG, SD_DEBUG, SD_INFO, SD_WARNING, SD_ERR, SD_CRIT, SD_CRIT};
    line.append(kPrefixes[message.level]);
  }

  std::unique_ptr<custom_flag_formatter> clone() const override { return std::make_unique<Priority>(); }
};

/// Messages have the names of files and cgroups in them.
class PrintableMessage final : public spdlog::custom_flag_formatter {
 public:
  void format(const spdlog::details::log_msg& message, const std::tm& /*time*/,
              spdlog::memory_buf_t& line) override {
    line.append(printable({message.payload.data(), message.payload.size()}, "\n\t"));
  }

  std::unique_ptr<custom_flag_formatter> clone() const override {
    return std::make_unique<PrintableMessage>();
  }
};

}  // namespace

UniqueFd take_socket() {
  const int count = sd_listen_fds(/*unset_environment=*/1);
  if (count <= 0) return {};
  if (count > 1 || sd_is_socket(SD_LISTEN_FDS_START, AF_UNIX, SOCK_SEQPACKET, /*listening=*/1) <= 0)
    throw Error("systemd must pass just one socket, made by ListenSequentialPacket=");
  fcntl(SD_LISTEN_FDS_START, F_SETFL, O_NONBLOCK);
  return UniqueFd(SD_LISTEN_FDS_START);
}

void notify(const std::string& message) { sd_notify(0, message.c_str()); }

Nanos watchdog_period() {
  uint64_t microseconds = 0;
  return sd_watchdog_enabled(0, &microseconds) > 0 ? static_cast<Nanos>(microseconds) * kMicrosecond / 3 : 0;
}

UniqueFd take_signals() {
  // Whoever reads the log may go away.
  std::signal(SIGPIPE, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return UniqueFd(checked(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK), "signalfd"));
}

void start_logging() {
  const bool to_journal = logs_go_to_journal();
  auto formatter = std::make_unique<spdlog::pattern_formatter>();
  formatter->add_flag<Priority>('*').add_flag<PrintableMessage>('v').set_pattern(
      to_journal ? "%*%v" : "[%Y-%m-%d %H:%M:%S.%e] [%n] [%^%l%$] %v");
  spdlog::set_default_logger(to_journal ? spdlog::stderr_logger_mt("pagecast")
                                        : spdlog::stderr_color_mt("pagecast"));
  spdlog::set_formatter(std::move(formatter));
}

}  // namespace pagecast::supervisor
