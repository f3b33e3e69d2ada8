#!/bin/sh
# heartbeat: findings=lines timeout=60s host=here
#
# One finding for each file in inbox/, as three fields with tabs between them:
# a key, the file's path, and its size with the start of its text.
# The key holds a checksum, so a file that changes is a new finding.

# The name of a download that is still under way, or of an editor's backup.
is_partial() {
  case $1 in *.part | *.partial | *.crdownload | *.download | *.tmp | *~) return 0 ;; esac
  return 1
}

# Linux lists the files that each process has open for writing.
open_for_writing() {
  find /proc/[0-9]*/fd -maxdepth 1 -type l -perm -200 -exec readlink {} + 2>/dev/null | grep -F "$(pwd -P)/inbox/"
}

# Prints a line for each file below a folder. A file that is being written waits for a later pulse.
report() {
  for file in "$1"/*; do
    if [ -d "$file" ] && [ ! -L "$file" ]; then report "$file"; fi
    if [ ! -f "$file" ] || is_partial "$file"; then continue; fi
    case $busy in *"/$file
"*) continue ;; esac
    if ! sum=$(cksum <"$file"); then
      [ -e "$file" ] && exit 2
      continue
    fi
    name=$(printf %s "$file" | tr '\t\r\n' '???')
    text=$(head -c 600 "$file" | LC_ALL=C tr '\t\r\n' '   ' | LC_ALL=C tr -d '\000-\037\177')
    printf '%s@%s\t%s\t(%s bytes) %s\n' "$name" "${sum% *}" "$name" "${sum#* }" "$text"
  done
}

# The usual case is an empty inbox, and it starts no program at all.
set -- inbox/*
[ -e "$1" ] || [ $# -gt 1 ] || exit 0

busy=
if [ -n "$(find inbox/ -type f -mmin -60 ! -name '.*')" ]; then busy="$(open_for_writing)
"; fi
found=$(report inbox) || exit 2

# A writer may also close the file between two writes, so a new file must stay the same for a second.
if [ -n "$found" ] && [ -n "$(find inbox/ -type f -mmin -1 ! -name '.*')" ]; then
  printf '%s\n' "$found" >"$HEARTBEAT_STATE/first-look"
  sleep 1
  found=$(report inbox | LC_ALL=C awk 'NR == FNR { seen[$0]; next } $0 in seen' "$HEARTBEAT_STATE/first-look" -)
fi

[ -n "$found" ] || exit 0
printf '%s\n' "$found"
exit 1
