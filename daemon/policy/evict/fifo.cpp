// FIFO: evicts the page that arrived first.

#include "policy/evict/evictors.hpp"
#include "policy/evict/queue.hpp"

namespace pagecast {

std::unique_ptr<Evictor> make_fifo() { return std::make_unique<QueueEvictor>(); }

}  // namespace pagecast
