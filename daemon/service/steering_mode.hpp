#pragma once

#include <memory>

#include "capture/capture.hpp"
#include "service/steering_service.hpp"

namespace pagecast {

class HelperSpawner;

/// What the steering service does with its target, from one reading of the settings to the next that differs.
class SteeringMode {
 public:
  virtual ~SteeringMode() = default;

  /// The result is valid until the next `report`.
  virtual Capture& capture() = 0;
  /// Takes each batch, also an empty one. Returns how long the next can wait, or nothing if it is enough to
  /// be woken by the next event.
  virtual std::optional<Nanos> observe(std::span<const Observation> batch) = 0;
  /// Logs what is due, and returns the JSON object for `status`. Call it about twice a second.
  virtual std::string report() = 0;
  /// Takes what is left in the capture, and logs the rest.
  virtual void finish() = 0;
};

/// Both throw as Capture does. `spawner` must outlive the result.
std::unique_ptr<SteeringMode> make_advising_mode(const SteeringSettings& settings,
                                                 const HelperSpawner& spawner);
std::unique_ptr<SteeringMode> make_watching_mode(const SteeringSettings& settings);

}  // namespace pagecast
