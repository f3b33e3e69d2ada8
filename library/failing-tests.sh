#!/bin/sh
# heartbeat: every=1h timeout=4m agent=repair verify=true repo=.
# A repository's tests fail. Name it with repo=PATH; the repair agent then proposes a fix.

command='[ -d node_modules ] || npm ci; npm test' # a fresh worktree has nothing installed

# For the pulse this is your checkout, and for the check of a fix the agent's worktree.
cd "$HEARTBEAT_REPO" || exit 2
output=$(sh -c "$command" 2>&1)
case $? in
0) exit 0 ;;
126 | 127) echo "$output" >&2 && exit 2 ;;
esac

echo "\"$command\" fails"
printf '%s\n' "$output" | tail -n 60
exit 1
