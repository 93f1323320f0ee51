#pragma once

#include <memory>

#include "predict/model.hpp"

namespace pagecast {

/// Expects that requests which follow one another through a file will go on doing so.
std::unique_ptr<Model> make_run_model();

}  // namespace pagecast
