# shellcheck shell=sh disable=SC3013
# A scheduler's entry reads this file, which is $0, and then runs its arguments: NODE SCRIPT -C DIR pulse.
# While all is well it starts no process. The test -nt is built into dash, bash and busybox.

here=${0%/*} node=$1 script=$2 dir=$4

give_up() {
  [ ! -f "$here/alarm.sh" ] || /bin/sh "$here/alarm.sh" "$1"
  exit 1
}

# Leaves in $node the best Node 20 or later: one that has heartbeat beside it, and else the newest.
find_node() {
  best=0
  data=${XDG_DATA_HOME:-$HOME/.local/share}
  for each in "$(command -v node)" \
    "$HOME"/.nvm/versions/node/*/bin/node "$HOME"/.config/nvm/versions/node/*/bin/node \
    "${1%/*/bin/node}"/*/bin/node "${1%/*/installation/bin/node}"/*/installation/bin/node \
    "$data"/fnm/node-versions/*/installation/bin/node "$HOME"/.fnm/node-versions/*/installation/bin/node \
    "$HOME/Library/Application Support"/fnm/node-versions/*/installation/bin/node \
    "$HOME"/.volta/tools/image/node/*/bin/node "$HOME"/.asdf/installs/nodejs/*/bin/node \
    "$data"/mise/installs/node/*/bin/node "${1%/Cellar/*}"/opt/node*/bin/node \
    /opt/homebrew/bin/node /usr/local/bin/node /usr/bin/node; do
    [ -x "$each" ] || continue
    rank=$("$each" --version 2>/dev/null) || continue
    rank=${rank#v}
    rank=${rank%%.*}
    [ "$rank" -ge 20 ] 2>/dev/null || continue
    [ ! -f "${each%/bin/node}/$PACKAGE" ] || rank=$((rank + 1000))
    if [ "$rank" -gt "$best" ]; then best=$rank node=$each; fi
  done
  [ "$best" -gt 0 ]
}

find_script() {
  for script in "$1" "${node%/bin/node}/$PACKAGE" "$(command -v heartbeat)" \
    "/opt/homebrew/$PACKAGE" "/usr/local/$PACKAGE" "/usr/$PACKAGE"; do
    # Another program may go by the same name.
    case $(readlink "$script" 2>/dev/null || echo "$script") in
    */heartbeat.cjs) "$node" "$script" --version >/dev/null 2>&1 && return ;;
    esac
  done
  return 1
}

[ -f "$dir/HEARTBEAT.md" ] || give_up folder

if [ -f "$here/found" ]; then { read -r node && read -r script; } <"$here/found"; fi
# A Node that is there may still not start, as when Homebrew has replaced a library. Then the last launch left no pulse.
if [ ! -x "$node" ] || [ ! -f "$script" ] || [ ! "$dir/.heartbeat/pulse.json" -nt "$here/launched" ]; then
  if ! "$node" "$script" --version >/dev/null 2>&1; then
    PACKAGE=lib/node_modules/heartbeat/dist/heartbeat.cjs
    find_node "$1" || give_up node
    find_script "$2" || give_up package
    printf '%s\n' "$node" "$script" >"$here/found"
  fi
fi
# The agents' CLIs, and scripts that start with "env node", need the new one too.
[ "$node" = "$1" ] || PATH=${node%/*}:$PATH

[ ! -d "$here/told" ] || rm -rf "$here/told"
if [ ! -f "$here/alarm.sh" ] || [ "$dir/HEARTBEAT.md" -nt "$here/alarm.sh" ] || [ "$dir/.env" -nt "$here/alarm.sh" ]; then
  "$node" "$script" -C "$dir" prepare-alarm >/dev/null 2>&1
fi
echo 2>/dev/null >"$here/launched"
shift 2
set -- "$node" "$script" "$@"
