#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "capture/hooks.hpp"
#include "common/mapping.hpp"
#include "event.h"

struct bpf_link;
struct bpf_object;
struct ring_buffer;

namespace pagecast {

/// Events that will not be seen, and why. Both are in words for the user.
struct MissingHook {
  std::string events;
  std::string cause;
};

/// Owns the probes, loaded into the kernel. They see nothing until `attach`. It belongs to one thread.
class Probes {
 public:
  /// Is given one record of bpf/event.h. It returns false to leave the rest for the next `consume`.
  using Handler = std::function<bool(std::span<const std::byte> record)>;

  /// `kinds` has a bit for each pagecast_event_kind that is wanted. It goes on without a hook that the kernel
  /// lacks or refuses, and throws Error, with the remedy, if nothing can be loaded.
  Probes(uint32_t kinds, uint32_t buffer_bytes);
  Probes(const Probes&) = delete;
  Probes& operator=(const Probes&) = delete;
  ~Probes();

  /// Tells the probes about the file behind `fd`, as the part of the target with that number. Returns false
  /// if they refuse it.
  bool configure(pagecast_command command, int fd, uint32_t target) const;
  /// Attaches the hooks. One that fails is added to `missing`.
  void attach();
  /// Chooses whether the hooks of one kind are attached, and returns whether they now are. At first those for
  /// hits are, and those for advice are not.
  bool set_attached(Attached kind, bool wanted);
  /// Detaches all hooks for good. What they have sent can still be consumed.
  void detach() { chosen_.clear(); }
  /// Gives the handler the records that have arrived, without waiting.
  void consume(const Handler& handler);
  /// Is readable while there are records, but is woken only as pagecast_shared::loader_sleeps asks.
  int descriptor() const;

  /// The probes' global state, which the kernel writes concurrently.
  volatile pagecast_shared& shared() const { return shared_.as<pagecast_shared>(); }
  /// The pagecast_process_flag bits of a process, which the kernel writes concurrently.
  volatile uint8_t& flags_of(pid_t process) const;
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
    Attached attached = Attached::always;
    std::vector<std::shared_ptr<bpf_link>> links;
  };

  /// Null, with errno set, on failure.
  static Object load(const std::vector<Chosen>& hooks, uint32_t buffer_bytes);
  /// Returns the cause if it fails.
  std::optional<std::string> attach(Chosen& hook);
  void choose(uint32_t kinds, bool by_trial);

  const Handler* handler_ = nullptr;  // for libbpf's callback, whose context is fixed when the ring is made
  std::set<Attached> wanted_{Attached::always, Attached::for_hits};
  std::vector<MissingHook> missing_;
  Object object_;
  Mapping shared_;
  Mapping process_flags_;
  std::unique_ptr<ring_buffer, Free> ring_;
  std::vector<Chosen> chosen_;
};

}  // namespace pagecast
