#!/bin/sh
# heartbeat: host=here
# Memory is nearly used up.

percent=90 # how much is in use, not counting caches that the system can drop

[ "$percent" -ge 0 ] 2>/dev/null || { echo "percent=$percent is not a whole number" >&2 && exit 2; }

if [ "$(uname)" = Darwin ]; then
  free=$(PATH=$PATH:/usr/sbin sysctl -n kern.memorystatus_level)
else
  free=$(awk '/^MemTotal:/ { total = $2 } /^MemAvailable:/ { printf "%.0f", 100 * $2 / total }' /proc/meminfo)
fi
[ -n "$free" ] || { echo "This system does not say how much memory is available" >&2 && exit 2; }

[ $((100 - free)) -lt "$percent" ] && exit 0
echo "Memory is $((100 - free))% used"
exit 1
