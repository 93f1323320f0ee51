# The checks of the steering service. Sourced by service_checks.sh.
# shellcheck shell=bash disable=SC2154

# Runs a command as Ada, in a unit of that name with 64 MiB.
in_unit() {
  systemd-run --quiet --wait --pipe --collect --uid ada --unit "$1" -p MemoryMax=64M "${@:2}"
}

# Prints what the disk read in the last of three passes over 80 MiB.
loop_bytes() {
  make_cold /srv/big
  in_unit looper plain_reader /srv/big loop $((64 << 20)) | cut -d ' ' -f 3
}

mount_slow_disk
head -c 160M /dev/urandom | tee /slow/big >/srv/big
sync

check a unit that loops over more than its limit reads far less once it is steered
alone=$(loop_bytes)
printf 'metrics = 9477\nsteer.unit = ["looper", "strider", "boxed"]\n' >"$config"
systemctl restart pagecast
systemctl enable --now pagecast-steer 2>/dev/null
systemd-analyze security --threshold=50 --no-pager pagecast-steer.service | tail -n 1
with_steering=$(loop_bytes)
echo "a pass read $alone bytes alone, and $with_steering steered"
((10 * with_steering <= 6 * alone))
eventually steered looper '.dropped > 0'

check fetched pages are charged to the unit
make_cold /slow/big
# shellcheck disable=SC2016
cached=$(in_unit strider -p MemoryMax=512M sh -c 'plain_reader /slow/big stride 0 >/dev/null
  sed -n "s/^file //p" /sys/fs/cgroup/system.slice/strider.service/memory.stat')
eventually steered strider '.used > 8000'
echo "the unit holds $cached bytes of files"
((cached > 64 << 20))
(($(sed -n 's/^file //p' /sys/fs/cgroup/system.slice/pagecast-steer.service/memory.stat) < 16 << 20))

check a reader on overlayfs in its own mount namespace is prefetched for
mkdir -p /slow/lower /slow/upper /slow/work /slow/merged
ln /slow/big /slow/lower/big
make_cold /slow/big
insmod /usr/local/lib/overlay.ko
systemd-run --quiet --wait --collect --unit boxed -p PrivateMounts=yes sh -ec '
  mount -t overlay -o lowerdir=/slow/lower,upperdir=/slow/upper,workdir=/slow/work overlay /slow/merged
  plain_reader /slow/merged/big stride 0'
eventually steered boxed '.used > 8000'

check scattered misses in a unit with room have its file filled
head -c 32M /slow/big >/slow/table
sync
make_cold /slow/table
in_unit strider -p MemoryMax=512M plain_reader /slow/table uniform 0 >/dev/null
eventually steered strider '.fetched_ahead.fill.fetched_bytes > 4000000'

check a unit that works through a tree is led
mkdir /srv/tree
for folder in $(seq 20); do
  mkdir "/srv/tree/$folder"
  head -c 800K /slow/big | split -b 16K - "/srv/tree/$folder/f"
done
cp -r /srv/tree /slow
sync
echo 3 >/proc/sys/vm/drop_caches
in_unit strider -p MemoryMax=512M sh -c 'tar c -C /slow tree | gzip >/dev/null'
eventually steered strider '.fetched_ahead.tree.fetched_bytes > 4000000'

check the metrics and the journal tell of it
curl -fsS http://127.0.0.1:9477/metrics >/tmp/metrics
grep -q '^pagecast_steer_used_pages_total{target="boxed"} [1-9]' /tmp/metrics
grep -q '^pagecast_steer_ahead_fetched_bytes_total{target="strider",predictor="fill"} [1-9]' /tmp/metrics
promtool check metrics </tmp/metrics
echo 'steer.all = true' >"$config"
systemctl reload pagecast-steer
eventually sh -c 'journalctl -u pagecast-steer | grep -q "looper: .*; dropped [1-9]"'

check the whole machine can be steered, mapped files too
eventually steered all true
make_cold /slow/big
in_unit anybody plain_reader /slow/big stride 0 >/dev/null
eventually steered all '.used > 8000'
make_cold /slow/big
mapped=$(in_unit anybody plain_reader /slow/big mapped-loop $((64 << 20)) | cut -d ' ' -f 3)
echo "a pass over a mapping read $mapped bytes"
((10 * mapped <= 6 * alone))

check killing the service changes nothing for the target but its speed
expected=$(for _ in 1 2 3 4 5 6; do head -c 80M /srv/big; done | md5sum)
# Nothing would be dropped from a file that this shell has just read.
cp /srv/big /srv/own
sync
make_cold /srv/own
dropped=$(pagecast status --json | jq .steering.dropped)
in_unit victim sh -c 'for _ in 1 2 3 4 5 6; do head -c 80M /srv/own; done | md5sum' >/tmp/sum &
eventually holds ".steering.dropped > $dropped"
pid=$(systemctl show -P MainPID pagecast-steer)
kill -KILL "$pid"
wait $!
[[ $(</tmp/sum) == "$expected" ]]
eventually holds ".steering.pid != null and .steering.pid != $pid"
