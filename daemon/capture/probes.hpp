#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/mapping.hpp"
#include "event.h"

struct bpf_link;
struct bpf_object;
struct ring_buffer;

namespace pagecast {

struct MissingHook {
  std::string events;
  std::string cause;
};

/// The probes, loaded into the kernel. They see nothing until `attach`.
class Probes {
 public:
  /// Returns false to leave the rest for the next call.
  using Handler = std::function<bool(std::span<const std::byte> record)>;

  /// `kinds` has a bit for each pagecast_event_kind that is wanted. Goes on without a hook that the
  /// kernel lacks or refuses, and throws Error, with the remedy, if nothing can be loaded.
  Probes(uint32_t kinds, uint32_t buffer_bytes, Handler handler);
  Probes(const Probes&) = delete;
  Probes& operator=(const Probes&) = delete;
  ~Probes();

  /// False if the kernel side refuses it. `fd` must stay open while the probes run.
  bool configure(pagecast_command command, int fd) const;
  void attach();
  /// Detaches the hooks that serve only these kinds, and attaches any others that it had.
  void pause(uint32_t kinds);
  void detach() { chosen_.clear(); }
  /// Gives the handler what has arrived.
  void consume();

  /// The kernel writes it concurrently.
  volatile pagecast_shared& shared() const { return shared_.as<pagecast_shared>(); }
  const std::vector<MissingHook>& missing() const { return missing_; }

 private:
  struct Free {
    void operator()(bpf_link* link) const;
    void operator()(bpf_object* object) const;
    void operator()(ring_buffer* ring) const;
  };
  using Object = std::unique_ptr<bpf_object, Free>;

  struct Chosen {
    std::string events;
    std::vector<std::string> programs;
    uint32_t kinds = 0;
    std::vector<std::shared_ptr<bpf_link>> links;
  };

  /// Null, with errno set, on failure.
  static Object load(const std::vector<Chosen>& hooks, uint32_t buffer_bytes);
  /// Returns the cause if it fails.
  std::optional<std::string> attach(Chosen& hook);
  void choose(uint32_t kinds, bool by_trial);

  Handler handler_;
  std::vector<MissingHook> missing_;
  Object object_;
  Mapping shared_;
  std::unique_ptr<ring_buffer, Free> ring_;
  std::vector<Chosen> chosen_;
};

}  // namespace pagecast
