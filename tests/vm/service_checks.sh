#!/bin/bash
# Runs as root inside the virtual machine of debian.sh: the services, from installation to removal.
# shellcheck source=tests/vm/checks.sh
source /usr/local/bin/checks.sh
data=/home/ada/data

# Ada's private file, read through the shim: right, and with the report that the argument asks for.
reads_right() {
  [[ $(as_ada pagecast run --json --engage always -- cat $data 2>/tmp/report | md5sum) == "$(md5sum <$data)" ]] &&
    jq -e "$1" /tmp/report >/dev/null
}

# shellcheck source=tests/vm/reboot_checks.sh
source /usr/local/bin/reboot_checks.sh

if [[ -e $stalls_before ]]; then
  after_reboot

  check removal leaves nothing
  rm -r /etc/systemd/system/pagecast.service.d
  # As from a daemon that was killed while it saved.
  mktemp /var/lib/pagecast/state.new.XXXXXX >/dev/null
  apt-get purge -qq pagecast >/dev/null
  [[ -z $(pgrep pagecast || true) ]]
  [[ -z $(find /etc /run /usr /var/lib -xdev -path '*pagecast*' -not -path '/run/systemd/units/*' | tee /dev/stderr) ]]
  exit
fi

check the package installs with what it declares
apt-get install -qq --no-install-recommends /pagecast.deb >/dev/null 2>&1
useradd -m ada
useradd -m bob
as_ada sh -c "umask 077; head -c 8M /dev/urandom >$data"
sync

check the units verify, and the service is hardened
[[ -z $(systemd-analyze verify --man=no pagecast.service pagecast.socket pagecast-{steer,metrics}.service 2>&1 | tee /dev/stderr) ]]
[[ -z $(XDG_RUNTIME_DIR=/tmp systemd-analyze --user verify --man=no /usr/lib/systemd/user/pagecast.service 2>&1 | tee /dev/stderr) ]]
systemd-analyze security --threshold=35 --no-pager pagecast.service | tail -n 1

check the socket starts the service
systemctl enable --now pagecast.socket 2>/dev/null
[[ $(main_pid) == 0 ]]
eventually holds .pid
[[ $(stat -c %U "/proc/$(main_pid)") == pagecast ]]

check an unprivileged user is served, and no other sees her files
eventually reads_right '.cache_bytes == 8388608'
reads_right '.cache_bytes == 8388608 and .misses == 0'
holds '.io == "io_uring" and .fallbacks == {} and .files[0].path == "/home/ada/data"'
[[ $(setpriv --reuid bob --regid bob --init-groups pagecast status --json) != *ada* ]]

check a reload resizes and turns metrics on, and a bad one changes nothing
pid=$(main_pid)
printf 'cache_size = "64M"\nmetrics = 9477\nsave_every = "1s"\n' >$config
systemctl reload pagecast
eventually holds ".size == 67108864 and .pid == $pid"
curl -fsS http://127.0.0.1:9477/metrics >/tmp/metrics
grep -q '^pagecast_size_bytes 67108864' /tmp/metrics
promtool check metrics </tmp/metrics
cp $config /tmp/good
echo 'evcit = "lru"' >>$config
if systemctl reload pagecast 2>/dev/null; then false; fi
eventually sh -c 'journalctl -u pagecast | grep -q "toml:4: unknown key .evcit. (did you mean evict"'
kill -HUP "$pid"
eventually sh -c 'journalctl -u pagecast -p err -o cat | grep -q "^keeping the old settings"'
holds ".size == 67108864 and .pid == $pid"
cp /tmp/good $config

comes_back_warm() {
  eventually holds ".pid != $pid and .used >= 8388608 and .refilling == false and .hits == 0"
  reads_right '.cache_bytes == 8388608 and .misses == 0'
  pid=$(main_pid)
}

check a restart comes back warm
systemctl restart pagecast
comes_back_warm

check installing it again restarts it, unless policy-rc.d forbids that
printf '#!/bin/sh\nexit 101\n' | install /dev/stdin /usr/sbin/policy-rc.d
dpkg -i /pagecast.deb >/dev/null 2>&1
[[ $(main_pid) == "$pid" ]]
rm /usr/sbin/policy-rc.d
dpkg -i /pagecast.deb >/dev/null
cmp $config /tmp/good
comes_back_warm

check it recovers from SIGKILL
kill -KILL "$pid"
reads_right true
eventually holds ".pid != $pid"
eventually reads_right '.cache_bytes == 8388608'
pid=$(main_pid)

check it recovers from a hang
kill -STOP "$pid"
reads_right '.kernel_bytes.daemon_stalled == 8388608'
comes_back_warm
journalctl -u pagecast | grep 'Watchdog timeout' >/dev/null

check the cache gives way to MemoryHigh= on the service, and to one on its slice
for unit in pagecast.service system.slice; do
  as_ada sh -c 'umask 077; head -c 64M /dev/urandom >/home/ada/large'
  sync
  fills_the_cache() {
    as_ada pagecast run -q --engage always -- cat /home/ada/large >/dev/null
    holds '.usable == .size and .used >= 50331648'
  }
  eventually fills_the_cache
  full=$(pagecast status --json | jq .used)
  # Just above what cannot be reclaimed, so that only the daemon can make room.
  held=$(awk '/^(anon|shmem|kernel) / { sum += $2 } /^slab_reclaimable / { sum -= $2 } END { print sum }' \
    "/sys/fs/cgroup$(systemctl show -P ControlGroup $unit)/memory.stat")
  systemctl set-property --runtime $unit MemoryHigh=$((held + 2097152))
  eventually holds ".usable < .size and .used < $full and .pid == $pid"
  systemctl set-property --runtime $unit MemoryHigh=infinity
  eventually holds ".usable == .size and .pid == $pid"
  systemctl revert $unit 2>/dev/null
done

check replay --io caps its memory, for root and in an ordinary login
pagecast generate uniform -N 2000 -n 2000 -o /tmp/uniform.pclog
capped_replay='pagecast replay /tmp/uniform.pclog --io kernel,cache --cache-size 4M --dir /var/tmp'
[[ $($capped_replay) == *'both sides capped'* ]]
# The PAM session puts it in a scope that belongs to root, as sshd does.
[[ $(systemd-run --quiet --wait --pipe --uid ada -p PAMName=login sh -c "cat /proc/self/cgroup; $capped_replay" |
  tee /dev/stderr) == *session-*.scope*'both sides capped'* ]]

check capture works under the hardened unit
install -D /usr/share/pagecast/capture.conf -m 644 -t /etc/systemd/system/pagecast.service.d
echo 'capture_path = ["/home"]' >>$config
systemctl daemon-reload
systemctl restart pagecast
systemd-analyze security --threshold=35 --no-pager pagecast.service | tail -n 1
as_ada sh -c 'umask 077; head -c 1M /dev/urandom >/home/ada/other'
sync
captured() {
  as_ada bash -c 'read -r -N 300000 _ </home/ada/other; sleep 1; true'
  holds '.captured > 0 and any(.files[]; .path == "/home/ada/other" and .used > 0)'
}
eventually captured

# shellcheck source=tests/vm/steering_checks.sh
source /usr/local/bin/steering_checks.sh

before_reboot
