// The HTTP side of the metrics. Boost.Beast is slow to compile, so no other file includes it.

#include <fmt/core.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/empty_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <thread>

#include "base/quota.hpp"
#include "base/units.hpp"
#include "common/error.hpp"
#include "service/metrics.hpp"

namespace pagecast {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using Code = boost::system::error_code;
using Response = http::response<http::string_body>;

constexpr uint32_t kLongestRequest = 8192;
constexpr std::chrono::seconds kExchangeTimeout{5};
/// Each takes one of the daemon's descriptors.
constexpr uint64_t kMostExchanges = 16;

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

Response text_response(http::status status, std::string body) {
  constexpr unsigned kHttp11 = 11;
  Response response(status, kHttp11, std::move(body));
  response.set(http::field::content_type, "text/plain; version=0.0.4; charset=utf-8");
  response.prepare_payload();
  response.keep_alive(false);
  return response;
}

Response metrics_response(const MetricsServer::Source& source) try {
  return text_response(http::status::ok, source());
} catch (const std::exception& error) {
  return text_response(http::status::service_unavailable, std::string(error.what()) + '\n');
}

bool asks_for_metrics(const http::request_header<>& request) {
  return request.method() == http::verb::get &&
         (request.target() == "/metrics" || request.target().starts_with("/metrics?"));
}

/// Whether a read failed on bytes that are not HTTP, and not on the connection or on the limit of size.
bool is_malformed(Code error) {
  return error.category() == Code(http::error::bad_method).category() &&
         error != http::error::end_of_stream && error != http::error::partial_message &&
         error != http::error::header_limit && error != http::error::buffer_overflow;
}

/// One request and its response. A request that is too slow or too long is dropped without an answer. The
/// pending read or write owns the object, and the connection closes with it.
class Exchange : public std::enable_shared_from_this<Exchange> {
 public:
  Exchange(tcp::socket socket, const MetricsServer::Source& source, Quota::Token slot)
      : slot_(std::move(slot)), socket_(std::move(socket)), source_(source) {
    parser_.header_limit(kLongestRequest);
    // A body is never read, so the length that it claims does not matter.
    parser_.body_limit(UINT64_MAX);
  }

  void start() {
    deadline_.async_wait([weak = weak_from_this()](Code /*error*/) {
      if (const auto self = weak.lock()) self->socket_.close();
    });
    http::async_read_header(socket_, buffer_, parser_, [self = shared_from_this()](Code error, size_t bytes) {
      // The parser's own limit counts only what it has not consumed yet.
      if (bytes > kLongestRequest || (error && !is_malformed(error))) return;
      self->send(!error && asks_for_metrics(self->parser_.get())
                     ? metrics_response(self->source_)
                     : text_response(http::status::not_found, "There is only GET /metrics.\n"));
    });
  }

 private:
  void send(Response response) {
    response_ = std::move(response);
    http::async_write(socket_, response_, [self = shared_from_this()](Code, size_t) {});
  }

  Quota::Token slot_;
  tcp::socket socket_;
  const MetricsServer::Source& source_;
  asio::steady_timer deadline_{socket_.get_executor(), kExchangeTimeout};
  boost::beast::flat_buffer buffer_{kLongestRequest};
  http::request_parser<http::empty_body> parser_;
  Response response_;  // must last until the write has ended
};

}  // namespace

class MetricsServer::Impl {
 public:
  Impl(const tcp::endpoint& endpoint, Source source) : source_(std::move(source)), acceptor_(io_, endpoint) {
    accept();
    thread_ = std::jthread([this] { io_.run(); });
  }

  ~Impl() { io_.stop(); }

 private:
  void accept() {
    acceptor_.async_accept([this](Code error, tcp::socket socket) {
      if (error) {
        std::this_thread::sleep_for(std::chrono::milliseconds(100));
      } else if (Quota::Token slot = exchanges_.take(/*holder=*/0, kMostExchanges)) {
        std::make_shared<Exchange>(std::move(socket), source_, std::move(slot))->start();
      }
      accept();
    });
  }

  Source source_;
  Quota exchanges_;  // before `io_`, whose pending handlers hold its tokens
  asio::io_context io_{1};
  tcp::acceptor acceptor_;
  std::jthread thread_;
};

std::string parse_metrics_address(const std::string& text) {
  const tcp::endpoint endpoint = endpoint_of(text);
  return fmt::format("{}:{}", endpoint.address().to_string(), endpoint.port());
}

MetricsServer::MetricsServer(const std::string& address, Source source) try
    : impl_(std::make_unique<Impl>(endpoint_of(address), std::move(source))) {
} catch (const boost::system::system_error& error) {
  throw Error("cannot serve metrics at " + address + ": " + error.code().message());
}

MetricsServer::~MetricsServer() = default;

}  // namespace pagecast
