#!/bin/bash
# Process 1 of the test machine.
export PATH=/usr/bin:/usr/sbin PAGECAST_IN_VM=1
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev 2>/dev/null
mount -t cgroup2 cgroup /sys/fs/cgroup
echo +memory >/sys/fs/cgroup/cgroup.subtree_control
modprobe -a loop overlay xfs btrfs
echo "test-vm: Linux $(uname -r)"
# Through a pipe, since progress bars and colours would garble the log.
bash /command 2>&1 | cat
echo "test-vm: status ${PIPESTATUS[0]}"
echo o >/proc/sysrq-trigger
sleep 60
