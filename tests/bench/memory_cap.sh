# Makes a memory cgroup below the script's own: its folder is $cgroup, and its limit is the file $limit there.
# The script that sources this removes it.
# shellcheck shell=bash disable=SC2034

own=$(sed -n 's/^[0-9]*:memory://p' /proc/self/cgroup)
if [[ -n $own ]]; then
  cgroup=/sys/fs/cgroup/memory$own/bench.$$ limit=memory.limit_in_bytes
else
  cgroup=/sys/fs/cgroup$(sed -n 's/^0:://p' /proc/self/cgroup)/bench.$$ limit=memory.max
fi
mkdir "$cgroup"
