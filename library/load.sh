#!/bin/sh
# heartbeat: host=here
# The load average of the last 5 minutes is high.

per_core=2 # how high, for each core, such as 1.5

case $per_core in '' | . | *[!0-9.]* | *.*.*) echo "per_core=$per_core is not a number" >&2 && exit 2 ;; esac
# Other locales write a decimal comma.
export LC_ALL=C

if [ "$(uname)" = Darwin ]; then
  load=$(PATH=$PATH:/usr/sbin sysctl -n vm.loadavg | awk '{ print $3 }')
else
  load=$(awk '{ print $2 }' /proc/loadavg)
fi
cores=$(getconf _NPROCESSORS_ONLN 2>/dev/null || nproc) || exit 2
[ -n "$load" ] || exit 2

awk "BEGIN { exit !($load < $per_core * $cores) }" && exit 0
echo "The load is $load, and the number of cores is $cores"
exit 1
