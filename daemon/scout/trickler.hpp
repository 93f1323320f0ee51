#pragma once

#include "advisor/first_pass/trickle.hpp"
#include "scout/fetcher.hpp"

namespace pagecast::scout {

/// Reads from one device at the pace of an advisor::Trickle, on a thread of its own. It gives way to the
/// device's Fetcher.
class Trickler {
 public:
  /// `fetcher` must outlive this.
  explicit Trickler(const Fetcher& fetcher) : fetcher_(fetcher) {}
  Trickler(const Trickler&) = delete;
  Trickler& operator=(const Trickler&) = delete;
  ~Trickler();

  /// Whether it is on its last extent, or has none.
  bool wants_more() const;
  /// Requires a file that leaves no trace.
  void add(const std::shared_ptr<Errand>& errand, Extent extent);
  /// Returns what is left of the errand, and does not read it.
  std::vector<Extent> take_back(Errand& errand);

  std::optional<advisor::FillPrices> prices() const;
  void on_full_speed(uint64_t pages, Nanos time);

 private:
  using Lock = std::unique_lock<std::mutex>;

  void serve();
  void read_piece(Lock& lock);

  const Fetcher& fetcher_;
  mutable std::mutex mutex_;
  std::condition_variable has_changed_;
  advisor::Trickle trickle_;
  std::deque<std::pair<std::shared_ptr<Errand>, Extent>> queue_;
  std::thread thread_;
  bool is_stopping_ = false;
};

}  // namespace pagecast::scout
