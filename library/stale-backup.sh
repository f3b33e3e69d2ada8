#!/bin/sh
# heartbeat: every=1h timeout=60s host=here
# No backup has been written lately.

folder= # where the backups go
hours=26 # how old the newest may be

# An empty file is a backup that failed.
recent=$(find "$folder/" -type f -size +0 -mmin -$((hours * 60))) || exit 2

[ -n "$recent" ] && exit 0
echo "Nothing has been written to $folder in $hours hours"
exit 1
