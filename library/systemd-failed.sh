#!/bin/sh
# heartbeat: findings=lines lasting=yes host=here
# A systemd unit has failed.

manager=--system # or --user

units=$(systemctl "$manager" list-units --state=failed --plain --no-legend --no-pager) || exit 2

[ -n "$units" ] || exit 0
echo "$units" | awk '{ print $1 "\t" $1 " has failed" }'
exit 1
