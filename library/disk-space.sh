#!/bin/sh
# heartbeat: host=here
# A disk is nearly full.

path=/ # any folder on it
percent=90 # how full

[ "$percent" -ge 0 ] 2>/dev/null || { echo "percent=$percent is not a whole number" >&2 && exit 2; }
used=$(df -P "$path" | awk 'NR == 2 { for (i = 2; i <= NF; i++) if ($i ~ /^[0-9]+%$/) { print $i + 0; exit } }')
[ -n "$used" ] || exit 2

[ "$used" -lt "$percent" ] && exit 0
echo "$path is $used% full"
exit 1
