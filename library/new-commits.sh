#!/bin/sh
# heartbeat: every=15m timeout=120s findings=lines
# A branch has new commits.

url= # the repository, as git would clone it
branch=HEAD

git_dir=$HEARTBEAT_STATE/mirror.git
git init --quiet --bare "$git_dir" || exit 2
GIT_TERMINAL_PROMPT=0 git --git-dir="$git_dir" fetch --quiet --depth=50 -- "$url" "+$branch:refs/now" || exit 2
cd "$git_dir" || exit 2

# The latest batch stays a finding until the next one, so that a crash cannot lose it.
if [ "$(git rev-parse refs/now)" != "$(git rev-parse --quiet --verify refs/seen)" ]; then
  if git rev-parse --quiet --verify refs/seen >/dev/null; then
    printf '%s\tNew in %s: %s\n' "$(git rev-parse refs/now)" "$url" "$(git log --format='%h %s;' refs/seen..refs/now | tr '\t\n' '  ')" >found
  fi
  git update-ref refs/seen refs/now
fi

[ -n "$(find found -mmin -60 2>/dev/null)" ] || exit 0
cat found
exit 1
