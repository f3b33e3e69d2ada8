#!/bin/sh
# heartbeat: every=15m timeout=30s findings=lines
# The latest run of a GitHub Actions workflow has failed. It needs a gh that is logged in.

repository= # OWNER/NAME
branch=main

# shellcheck disable=SC2016
found=$(gh api --method GET "repos/$repository/actions/runs" -f "branch=$branch" -f status=completed -f per_page=100 --jq '
  .workflow_runs | group_by(.workflow_id) | .[] | max_by(.id)
  | select(.conclusion == "failure" or .conclusion == "timed_out")
  | "\(.html_url)\t\(.name) failed on \(.head_branch) at \(.head_sha[:7]): \(.html_url)"') || exit 2

[ -n "$found" ] || exit 0
printf '%s\n' "$found"
exit 1
