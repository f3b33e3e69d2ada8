#!/bin/sh
# heartbeat: host=here
# A disk is nearly full.

path=/ # any folder on it
percent=90 # how full

used=$(df -P "$path" | awk 'NR == 2 { for (i = 2; i <= NF; i++) if (sub(/%$/, "", $i)) print $i }')
[ -n "$used" ] || exit 2

[ "$used" -lt "$percent" ] && exit 0
echo "$path is $used% full"
exit 1
