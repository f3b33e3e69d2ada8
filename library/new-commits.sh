#!/bin/sh
# heartbeat: every=15m timeout=120s findings=lines
# A branch has new commits, other than heartbeat's own.

url= # the repository, as git would clone it
branch=HEAD

git_dir=$HEARTBEAT_STATE/mirror.git
git init --quiet --bare "$git_dir" || exit 2
seen=$(git --git-dir="$git_dir" rev-parse --quiet --verify refs/seen)
# Only the first fetch is cut short, so that no later commit is missed beneath many others.
[ -n "$seen" ] || set -- --depth=50
GIT_TERMINAL_PROMPT=0 git --git-dir="$git_dir" fetch --quiet "$@" -- "$url" "+$branch:refs/now" || exit 2
export GIT_DIR="$git_dir"
commits=$(git log --format='%H %ae %s' "${seen:-refs/now}..refs/now") || exit 2
git update-ref refs/seen refs/now || exit 2

# Heartbeat's own commits are no news, nor are those in which it saves your edits to the queue.
new=$(printf '%s\n' "$commits" | while read -r hash author subject; do
  if [ -z "$hash" ] || [ "$author" = heartbeat@localhost ]; then continue; fi
  if [ "$subject" = "Edit HEARTBEAT.md" ]; then
    git diff-tree --no-commit-id --name-only -r "$hash" | grep -Eqv '(^|/)HEARTBEAT\.md$' || continue
  fi
  printf '%.7s %s; ' "$hash" "$subject"
done | tr '\t' ' ')

[ -n "$new" ] || exit 0
printf '%s\tNew in %s: %s\n' "$(git rev-parse refs/now)" "$url" "$new"
exit 1
