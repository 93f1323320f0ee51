# The checks of real containers. Sourced by fleet_checks.sh.
# shellcheck shell=bash disable=SC2154,SC2016

# The image has the data, and takes its programs from the machine.
mkdir -p /tmp/image/{data,etc,usr}
ln -s usr/bin usr/lib usr/lib64 /tmp/image/
head -c 6400K /dev/urandom | split -b 16K - /tmp/image/data/
(cd /tmp/image && find data -type f | shuf >order)
head -c 16M /dev/urandom >/tmp/image/table
# Prints the milliseconds and the bytes that it waited for, and the bytes of files that the container holds.
cat >/tmp/image/start <<'SCRIPT'
began=${EPOCHREALTIME/./}
exec 3<> <(:)
while read -r path; do read -r -N 1 _ <"/$path"; read -r -t 0.01 -u 3 _; done </order
echo $(((${EPOCHREALTIME/./} - began) / 1000)) "$(sed -n 's/^read_bytes: //p' /proc/$$/io)" \
  "$(sed -n 's/^file //p' /sys/fs/cgroup/memory.stat)"
SCRIPT
tar c -C /tmp/image . >/srv/image.tar

insmod /usr/local/lib/overlay.ko
mount_slow_disk
mkdir -p /slow/{root,ada} /var/lib/containers /home/ada/.{local/share,config}/containers
# This Podman would give each of a user's containers a copy of the image.
printf '[storage]\ndriver = "overlay"\n' >/home/ada/.config/containers/storage.conf
mount --bind /slow/root /var/lib/containers
mount --bind /slow/ada /home/ada/.local/share/containers
chown -R ada: /home/ada
loginctl enable-linger ada
eventually test -S "/run/user/$(id -u ada)/bus"
in_session() { systemd-run --machine ada@ --user --quiet --wait --pipe --collect -p KillMode=process "$@"; }
podman import -q /srv/image.tar localhost/app:1 >/dev/null
in_session podman import -q /srv/image.tar localhost/app:1 >/dev/null
flags=(--rm --network none --volume /usr:/usr:ro)

# Takes the name of a new container, and the words before `podman`.
start_cold() {
  sync
  find /slow -type f -size +8k -exec vmtouch -qe {} +
  "${@:2}" podman run "${flags[@]}" --name "$1" localhost/app:1 bash /start
}

# Starts a container twice, anew and from cold. Takes its name in `status`, and then as start_cold.
gains_at_second_start() {
  local first second held
  read -r -a first < <(start_cold "${@:2}")
  # The scout saves for the last time as it ends.
  eventually sh -c '! pgrep -x pagecast-scout >/dev/null'
  read -r -a second < <(start_cold "${@:2}")
  held=${second[2]}
  echo "$1 took ${first[0]} ms and waited for ${first[1]} bytes; made anew, ${second[0]} ms and ${second[1]} bytes"
  ((2 * second[1] < first[1]))
  echo "it was charged for $held bytes of files"
  ((held >= 6400 << 10))
  eventually steered "$1" '.fetched_ahead.profile.fetched_bytes > 3000000'
}

check a container that is only watched gets an estimate, and no advice
printf 'steer.container = ["*"]\nsteer.watch_only = true\nsteer.watch_period = "20s"\n' >"$config"
systemctl start pagecast-steer
make_cold "$(find /slow/root -name table)"
podman run "${flags[@]}" --name db localhost/app:1 /usr/local/bin/plain_reader /table stride 0 >/dev/null
eventually steered db '.wait_avoidable_seconds > 0 and .bottleneck != "none"'
pagecast status
[[ -z $(pgrep -x pagecast-scout || true) && -z $(profiles list --json | jq '.[]') ]]
scrape '^pagecast_steer_watch_only 1'

check a container of Podman is steered, charged for its pages, and faster when it is made anew
echo 'steer.container = ["*"]' >"$config"
systemctl reload pagecast-steer
eventually holds '.steering | has("devices")'
gains_at_second_start db db
(($(sed -n 's/^file //p' /sys/fs/cgroup/system.slice/pagecast-steer.service/memory.stat) < 3200 << 10))

check so is one without root
gains_at_second_start ada/own own in_session
profiles list
profiles show image-ada_localhost_app_1 >/dev/null

check run works in an unprivileged container with a read-only root and the default filter
systemctl stop pagecast-steer
make_cold "$(find /slow/ada -name table)"
in_session podman run "${flags[@]}" --read-only --read-only-tmpfs=false --cap-drop all --user 1000 \
  --security-opt no-new-privileges localhost/app:1 sh -c \
  'grep -q "^Seccomp:.2" /proc/self/status && pagecast run --json -- dynamic_reader /table stride 0 2>&1 >/dev/null' | tee /tmp/report
jq -e '.status == 0 and .advised_bytes + .fetched_ahead.fill.fetched_bytes > 1000000' /tmp/report >/dev/null
systemctl start pagecast-steer
start_cold db >/dev/null
start_cold own in_session >/dev/null

# Takes the container's name in `status`, and the command that starts it, to which the program is added.
is_steered() {
  make_cold /slow/table
  "${@:2}" /usr/local/bin/plain_reader /slow/table stride 0 >/dev/null
  eventually steered "$1" '.fetched_bytes > 1000000'
}

cp /tmp/image/table /slow/table
sync
mkdir -p /etc/docker
for driver in systemd cgroupfs; do
  check a container of Docker with the $driver driver is found, named and steered
  echo '{"iptables": false, "bridge": "none", "exec-opts": ["native.cgroupdriver='$driver'"]}' >/etc/docker/daemon.json
  systemctl restart docker
  docker image inspect app >/dev/null 2>&1 || docker import /srv/image.tar app >/dev/null
  is_steered "on-$driver" docker run "${flags[@]}" --volume /slow:/slow --name "on-$driver" app
done

check so is one of containerd
is_steered bare ctr run --rm --mount type=bind,src=/usr,dst=/usr,options=rbind:ro \
  --mount type=bind,src=/slow,dst=/slow,options=rbind:ro --rootfs /tmp/image bare
