#!/bin/sh
# heartbeat: host=here
# A program is not running.

name= # such as nginx. With a space in it, any part of a command line, such as "node server.js"

# A process has a short name, which Linux cuts at 15 characters, and a command line. Either may hold the name.
unset COLUMNS
processes=$(ps -A -o pid,ppid,stat,comm && ps -A -o pid,ppid,stat,args) || exit 2

# This script, the shell that started it, what it starts, and zombies do not count.
printf '%s\n' "$processes" | NAME=$name awk -v self=$$ -v parent="$PPID" '
  BEGIN { name = ENVIRON["NAME"] }
  $1 == "PID" || $1 == self || $2 == self || $3 ~ /^Z/ || ($1 == parent && $4 ~ /(^|\/)sh$/) { next }
  {
    sub(/^ *[^ ]+ +[^ ]+ +[^ ]+ +([{][^}]*[}] )?/, "")
    sub(/ +$/, "")
    program = $1
    gsub(/^.*\/|:$/, "", program)
    if (name == program || name == $1 || $0 == substr(name, 1, 15) || (name ~ / / && index($0, name))) found = 1
  }
  END { exit !found }' && exit 0

echo "$name is not running"
exit 1
