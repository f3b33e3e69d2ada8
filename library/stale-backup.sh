#!/bin/sh
# heartbeat: every=1h timeout=60s host=here
# No backup has been written lately.

folder= # where the backups go
hours=26 # how old the newest may be

[ "$hours" -gt 0 ] 2>/dev/null || { echo "hours=$hours is not a whole number above 0" >&2 && exit 2; }

# An empty or partial file is a backup that failed. A disk's own folders hold no backups, and only root may read them.
recent=$(find "$folder/" \( -name lost+found -o -name '.Trash*' -o -name '.Spotlight-*' -o -name .fseventsd \) -prune -o \
  -type f -size +0 -mmin -$((hours * 60)) ! -name '*.part' ! -name '*.partial' ! -name '*.tmp' ! -name .DS_Store -print)
searched=$?

# A folder that cannot be read matters only if the backup may be in there.
[ -n "$recent" ] && exit 0
[ $searched = 0 ] || exit 2
echo "Nothing has been written to $folder in $hours hours"
exit 1
