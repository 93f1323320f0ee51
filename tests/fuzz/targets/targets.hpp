#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace pagecast::fuzz {

/// A parser, and good inputs to start from.
struct Target {
  std::string_view name;
  /// False if the input was refused with an Error. It throws anything else, which is a fault.
  bool (*accepts)(std::string_view input);
  std::vector<std::string> (*seeds)();
};

extern const Target kText;
extern const Target kStrace;
extern const Target kBinary;
extern const Target kNative;
extern const Target kModel;
extern const Target kState;
extern const Target kProfile;
extern const Target kControl;

inline const std::array kTargets = {&kText,  &kStrace, &kBinary,  &kNative,
                                    &kModel, &kState,  &kProfile, &kControl};

}  // namespace pagecast::fuzz
