#pragma once

#include "cli/command.hpp"
#include "policy/registry.hpp"

namespace pagecast {

/// The flags that size a network, for `train` too.
void declare_network_options(Arguments& arguments, ModelOptions& options);
/// Those, and the others that the learned policies take.
void declare_model_options(Arguments& arguments, ModelOptions& options);
/// The flags that would give a daemon these options.
std::vector<std::string> model_flags(const ModelOptions& options);

}  // namespace pagecast
