#!/bin/bash
# Runs as root inside the virtual machine of debian.sh: an upgrade, and then a rollout to containers.
# shellcheck source=tests/vm/checks.sh
source /usr/local/bin/checks.sh

scrape() { curl -fsS http://127.0.0.1:9478/metrics >/tmp/metrics 2>/dev/null && grep -q "$1" /tmp/metrics; }

useradd -m ada
if [[ -e /released.deb ]]; then
  check an upgrade from the last release keeps the settings, the saved state and the enabled units
  apt-get install -qq --no-install-recommends /released.deb >/dev/null 2>&1
  printf 'cache_size = "48M"\nsteer.unit = ["db"]\n' | tee /tmp/settings >$config
  systemctl enable --now pagecast pagecast-steer 2>/dev/null
  as_ada sh -c 'head -c 8M /dev/urandom >/home/ada/data'
  sync
  reads() { as_ada pagecast run --json --engage always -- cat /home/ada/data 2>&1 >/dev/null | jq -e "$1" >/dev/null; }
  eventually reads '.cache_bytes == 8388608'
  pid=$(main_pid)
  old=$(pagecast --version)
fi
apt-get install -qq --no-install-recommends /pagecast.deb >/dev/null 2>&1
if [[ -e /released.deb ]]; then
  echo "$old is now $(pagecast --version)"
  [[ $old != "$(pagecast --version)" ]]
  cmp $config /tmp/settings
  eventually holds ".pid != $pid and .size == 50331648 and .used >= 8388608 and .refilling == false and .hits == 0"
  reads '.cache_bytes == 8388608 and .misses == 0'
  eventually steered db 'has("wasted_bytes")'
  systemctl is-enabled --quiet pagecast
  systemctl is-enabled --quiet pagecast-steer
  systemctl disable --now pagecast.socket pagecast pagecast-steer 2>/dev/null
fi

check the alert rules are valid, and fire when they should
promtool check rules /usr/share/pagecast/alerts.yml
promtool test rules /usr/local/lib/alerts_test.yml

check metrics are served without the daemon, by a process without privileges
systemctl enable --now pagecast-metrics 2>/dev/null
systemd-analyze security --threshold=20 --no-pager pagecast-metrics.service | tail -n 1
eventually scrape '^pagecast_steer_up 0'

# shellcheck source=tests/vm/container_checks.sh
source /usr/local/bin/container_checks.sh

check the metrics name the containers and the bottleneck, and steering listens on nothing
eventually scrape '^pagecast_steer_wait_avoided_seconds{target="ada/own"} [0-9.]*[1-9]'
grep -q '^pagecast_steer_wasted_bytes{target="db"} ' /tmp/metrics
grep -q '^pagecast_steer_bottleneck_seconds_total{device="/dev/nullb0",kind="latency"} [0-9.]*[1-9]' /tmp/metrics
promtool check metrics </tmp/metrics
(($(main_pid) == 0))
steering=$(systemctl show -P MainPID pagecast-steer)
# Its network is its own, so these tables have only its sockets. The flag 00010000 marks a listener.
[[ $(cat /proc/"$steering"/net/{tcp,tcp6,unix}) != *@(' 0A '|' 00010000 ')* ]]
pagecast status
