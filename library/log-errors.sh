#!/bin/sh
# heartbeat: findings=kinds timeout=1m host=here
# A log, or systemd's journal, has a new kind of error line.

log= # the file, or journal, or journal:UNIT
pattern='error|fatal|panic' # an extended regular expression, in any letter case

# Bytes, not characters: a log may hold anything.
export LC_ALL=C
state=$HEARTBEAT_STATE
work=$state/work
piece=8000000
mkdir -p "$work" && : >"$work/found" || exit 2
trap 'rm -rf "$work"' EXIT

size_of() { echo $(($(wc -c <"$1"))); }
bytes_of() { tail -c +$(($2 + 1)) "$1" | head -c "$3"; } # FILE FROM COUNT
keep_errors() {
  grep -aEi -e "$pattern" "$1" >"$work/matches"
  [ $? -le 1 ] || exit 2
  name=$log awk '{ print ENVIRON["name"] ": " $0 }' "$work/matches" >>"$work/found" || exit 2
}

read_journal() {
  set -- --quiet --no-pager --all --show-cursor --output=short-iso
  [ "$log" = journal ] || set -- "$@" --unit="${log#journal:}"
  if [ ! -f "$state/cursor" ]; then
    set -- "$@" --lines=1
  elif [ -s "$state/cursor" ]; then
    set -- "$@" --after-cursor="$(cat "$state/cursor")"
  fi
  if ! journalctl "$@" >"$work/raw"; then echo "journalctl could not read the journal as this user" >&2 && exit 2; fi
  tr '\000' ' ' <"$work/raw" | sed '${/^-- cursor: /d;}' >"$work/piece"
  [ ! -f "$state/waiting" ] || mv "$state/waiting" "$work/found"
  [ ! -f "$state/cursor" ] || keep_errors "$work/piece"
  cursor=$(tail -n 1 "$work/raw" | sed -n 's/^-- cursor: //p')
  if [ -n "$cursor" ]; then echo "$cursor" >"$state/cursor"; else : >>"$state/cursor"; fi
  # The rest of a burst waits for the next pulse.
  lines=$(($(head -c $((2 * piece)) "$work/found" | wc -l) + 1))
  tail -n +$((lines + 1)) "$work/found" >"$state/waiting"
  head -n "$lines" "$work/found" >"$work/first" && mv "$work/first" "$work/found"
}

# A place is an offset and checksums of the file's start and of the megabyte before the offset. So it is found again in
# a file that was renamed, copied or compressed, and not in one that was rewritten.
start_of() { head -c $(($2 < 4096 ? $2 : 4096)) "$1" | cksum | tr ' ' -; }
end_of() { bytes_of "$1" $(($2 < 1000000 ? 0 : $2 - 1000000)) $(($2 < 1000000 ? $2 : 1000000)) | cksum | tr ' ' -; }
place_of() { echo "$2 $(start_of "$1" "$2") $(end_of "$1" "$2")"; }
find_offset() { # FILE PLACES...
  file=$1 && shift
  sort -rn "$@" | while read -r at start end; do
    if [ "$start" = "$(start_of "$file" "$at")" ] && [ "$end" = "$(end_of "$file" "$at")" ]; then echo "$at" && break; fi
  done
}

# Moves $offset on. What one run has no room or time for is left to the next.
read_file() { # FILE live|rotated
  size=$(size_of "$1")
  while [ "${offset:=0}" -lt "$size" ]; do
    pieces=$((pieces + 1))
    [ "$pieces" -le 40 ] && [ "$(size_of "$work/found")" -lt $((2 * piece)) ] || return 1
    bytes_of "$1" "$offset" "$piece" | tr '\000' ' ' >"$work/raw"
    length=$(size_of "$work/raw") && lines=$(($(wc -l <"$work/raw")))
    if [ "$lines" -gt 0 ]; then
      head -n "$lines" "$work/raw" >"$work/piece"
    elif [ "$length" -eq "$piece" ] || { [ "$2" = rotated ] && [ "$length" -gt 0 ]; }; then
      mv "$work/raw" "$work/piece"
    else
      return 1 # the last line is still being written
    fi
    keep_errors "$work/piece"
    offset=$((offset + $(size_of "$work/piece")))
  done
}

read_files() {
  if [ ! -f "$log" ] || [ ! -r "$log" ]; then echo "$log is not a file that this user can read" >&2 && exit 2; fi
  : >"$work/began" && : >>"$state/earlier"
  pieces=0 && whole=yes
  for rotated in "$log".[0-9]* "$log"-[0-9]* "$log".old; do
    [ -f "$rotated" ] || continue
    case $rotated in *.gz) tool=gzip ;; *.xz) tool=xz ;; *.bz2) tool=bzip2 ;; *.zst) tool=zstd ;; *) tool= ;; esac
    if [ ! -f "$state/place" ]; then
      [ -n "$tool" ] || [ ! -r "$rotated" ] || place_of "$rotated" "$(size_of "$rotated")" >>"$state/earlier"
      continue
    fi
    [ -z "$(find "$state/read-until" -newer "$rotated")" ] || continue
    if [ ! -r "$rotated" ] || { [ -n "$tool" ] && ! "$tool" -dc <"$rotated" >"$work/unpacked"; }; then
      echo "$rotated could not be read, so errors in it may be missed" >>"$work/found"
      continue
    fi
    [ -z "$tool" ] || rotated=$work/unpacked
    offset=$(find_offset "$rotated" "$state/earlier" "$state/place")
    before=$offset
    read_file "$rotated" rotated || whole=no
    [ "$offset" = "$before" ] || place_of "$rotated" "$offset" >>"$state/earlier"
  done
  if [ -f "$state/place" ]; then
    offset=$(find_offset "$log" "$state/place")
    [ -n "$offset" ] || cat "$state/place" >>"$state/earlier"
    read_file "$log" live || whole=no
  else
    offset=$(size_of "$log")
    # A line that is half written is read once it is whole.
    bytes_of "$log" $((offset < 65536 ? 0 : offset - 65536)) $((offset < 65536 ? offset : 65536)) | tr '\000' ' ' >"$work/raw"
    offset=$((offset + 2 - $(echo . | cat "$work/raw" - | tail -n 1 | wc -c)))
  fi
  place_of "$log" "$offset" >"$state/place"
  tail -n 100 "$state/earlier" >"$work/earlier" && mv "$work/earlier" "$state/earlier"
  [ "$whole" = no ] || mv "$work/began" "$state/read-until"
}

case $log in journal | journal:*) read_journal ;; *) read_files ;; esac
[ -s "$work/found" ] || exit 0
cat "$work/found"
exit 1
