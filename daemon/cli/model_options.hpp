#pragma once

#include "cli/command.hpp"
#include "policy/registry.hpp"

namespace pagecast {

/// Declares the flags that size a neural network. They write to `options`, which must outlive parsing.
void declare_network_options(Arguments& arguments, ModelOptions& options);
/// Declares all the flags of the learned policies, those of declare_network_options() included.
void declare_model_options(Arguments& arguments, ModelOptions& options);
/// Returns the arguments that would give `pagecast serve` these options.
std::vector<std::string> model_flags(const ModelOptions& options);

}  // namespace pagecast
