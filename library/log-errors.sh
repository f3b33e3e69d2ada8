#!/bin/sh
# heartbeat: findings=lines timeout=30s host=here
# A log has new error lines, also across a rotation.

log= # the file
pattern='error|fatal|panic' # an extended regular expression, in any letter case

state=$HEARTBEAT_STATE
found=0
lines=$(wc -l <"$log") || exit 2
# A log is known by its first line, which works both when it is renamed and when it is copied and emptied.
mark_of() { head -n 1 "$1" | cksum | tr ' ' -; }
mark=$(mark_of "$log")

if [ -f "$state/position" ]; then
  read -r old_mark seen <"$state/position"
  if [ "$mark" = "$old_mark" ] && [ "$lines" -ge "$seen" ]; then
    head -n $((lines)) "$log" | tail -n +$((seen + 1))
  else
    for rotated in "$log".[01] "$log"-*[0-9]; do
      if [ -f "$rotated" ] && [ "$(mark_of "$rotated")" = "$old_mark" ]; then tail -n +$((seen + 1)) "$rotated"; fi
    done
    if [ "$lines" -gt 0 ]; then head -n $((lines)) "$log"; fi
  fi | grep -Ei -e "$pattern" >"$state/new"
  [ $? -le 1 ] || exit 2
  if [ -s "$state/new" ]; then
    printf '%s\t%s new in %s: %s\n' "$mark-$((lines))" $(($(wc -l <"$state/new"))) "$log" "$(tail -n 20 "$state/new" | tr '\t\n' '  ')"
    found=1
  fi
fi
echo "$mark $((lines))" >"$state/position"
exit $found
