#pragma once

namespace pagecast {

/// Asks the user's systemd to move this process into a new scope, and waits until it has. The cgroup of a
/// login belongs to root, but those around such a scope belong to the user. Returns false, with nothing
/// changed, if there is no such systemd or it refuses.
bool enter_user_scope();

}  // namespace pagecast
