#include <fmt/core.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <thread>

#include "base/units.hpp"
#include "common/error.hpp"
#include "service/metrics.hpp"
#include "service/status.hpp"

namespace pagecast {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using Code = boost::system::error_code;

tcp::endpoint endpoint_of(const std::string& text) {
  const size_t colon = text.rfind(':');
  std::string host = colon == std::string::npos ? "" : text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  Code error;
  const auto address =
      asio::ip::make_address(host.empty() || host == "localhost" ? "127.0.0.1" : host, error);
  if (error) throw UsageError('"' + host + "\" is not a numeric address");
  return {address, static_cast<uint16_t>(parse_integer(text.substr(colon + 1), 1, UINT16_MAX))};
}

std::string response_to(const std::string& request, const std::string& daemon_socket) {
  const auto response = [](const char* status, const std::string& body) {
    return fmt::format(
        "HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
        "Content-Length: {}\r\nConnection: close\r\n\r\n{}",
        status, body.size(), body);
  };
  if (!request.starts_with("GET /metrics ") && !request.starts_with("GET /metrics?"))
    return response("404 Not Found", "There is only GET /metrics.\n");
  try {
    return response("200 OK", format_metrics(fetch_status(daemon_socket)));
  } catch (const std::exception& error) {
    return response("503 Service Unavailable", std::string(error.what()) + '\n');
  }
}

/// One request and its response, within a time limit.
struct Exchange : std::enable_shared_from_this<Exchange> {
  Exchange(tcp::socket accepted, std::shared_ptr<const std::string> daemon)
      : socket(std::move(accepted)), daemon_socket(std::move(daemon)) {}

  void start() {
    constexpr size_t kLongestRequest = 8192;
    deadline.async_wait([weak = weak_from_this()](Code /*error*/) {
      if (const auto self = weak.lock()) self->socket.close();
    });
    asio::async_read_until(socket, asio::dynamic_buffer(text, kLongestRequest), "\r\n\r\n",
                           [self = shared_from_this()](Code error, size_t /*bytes*/) {
                             if (error) return;
                             self->text = response_to(self->text, *self->daemon_socket);
                             asio::async_write(self->socket, asio::buffer(self->text),
                                               [self](Code, size_t) {});
                           });
  }

  tcp::socket socket;
  std::shared_ptr<const std::string> daemon_socket;
  asio::steady_timer deadline{socket.get_executor(), std::chrono::seconds(5)};
  std::string text;
};

}  // namespace

class MetricsServer::Listening {
 public:
  Listening(const tcp::endpoint& endpoint, const std::string& daemon_socket)
      : daemon_socket_(std::make_shared<std::string>(daemon_socket)), acceptor_(io_, endpoint) {
    accept();
    thread_ = std::jthread([this] { io_.run(); });
  }

  ~Listening() { io_.stop(); }

 private:
  void accept() {
    // They use the daemon's descriptors.
    constexpr long kMostExchanges = 16;
    acceptor_.async_accept([this](Code error, tcp::socket socket) {
      if (error) std::this_thread::sleep_for(std::chrono::milliseconds(100));
      if (!error && daemon_socket_.use_count() <= kMostExchanges)
        std::make_shared<Exchange>(std::move(socket), daemon_socket_)->start();
      accept();
    });
  }

  std::shared_ptr<const std::string> daemon_socket_;
  asio::io_context io_{1};
  tcp::acceptor acceptor_;
  std::jthread thread_;
};

std::string parse_metrics_address(const std::string& text) {
  const tcp::endpoint endpoint = endpoint_of(text);
  return fmt::format("{}:{}", endpoint.address().to_string(), endpoint.port());
}

MetricsServer::MetricsServer(const std::string& address, const std::string& daemon_socket) try
    : listening_(std::make_unique<Listening>(endpoint_of(address), daemon_socket)) {
} catch (const boost::system::system_error& error) {
  throw Error("cannot serve metrics at " + address + ": " + error.code().message());
}

MetricsServer::~MetricsServer() = default;

}  // namespace pagecast
