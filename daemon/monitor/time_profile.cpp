#include "monitor/time_profile.hpp"

namespace pagecast {

void FetchCost::add(const FetchCost& more) {
  reads += more.reads;
  used_pages += more.used_pages;
  fetched_pages += more.fetched_pages;
  device_requests += more.device_requests;
  time += more.time;
  setup += more.setup;
}

void TimeProfile::add(const TimeProfile& more) {
  requests += more.requests;
  pages += more.pages;
  small_preads += more.small_preads;
  hot_preads += more.hot_preads;
  working += more.working;
  processor += more.processor;
  unsampled += more.unsampled;
  wall += more.wall;
  all.add(more.all);
  foreseen.add(more.foreseen);
  foreseen_preads.add(more.foreseen_preads);
  unforeseen_calls.add(more.unforeseen_calls);
  scattered.add(more.scattered);
  repeated.add(more.repeated);
  looped.add(more.looped);
  looped_foreseen.add(more.looped_foreseen);
  looped_preads.add(more.looped_preads);
}

}  // namespace pagecast
