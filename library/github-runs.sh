#!/bin/sh
# heartbeat: every=15m timeout=30s findings=lines
# The latest run of a GitHub Actions workflow has failed. It needs a gh that is logged in.

repository= # OWNER/NAME
branch=main

# A fork's branch can have the same name. A run that was cancelled or skipped neither fails nor mends a workflow.
# shellcheck disable=SC2016
found=$(gh api --method GET "repos/$repository/actions/runs" -f "branch=$branch" -f status=completed -f per_page=100 --jq '
  {success: "passed", failure: "failed", timed_out: "timed out", startup_failure: "failed to start"} as $verbs
  | .workflow_runs
  | map(select(.head_repository.full_name == .repository.full_name and $verbs[.conclusion // ""]))
  | group_by(.workflow_id) | .[] | max_by(.id) | select(.conclusion != "success")
  | ([.name, .path, "A workflow"] | map(select(length > 0))[0] | gsub("\\s+"; " ")) as $name
  | "\(.html_url)\t\($name) \($verbs[.conclusion]) on \(.head_branch) at \(.head_sha[:7]): \(.html_url)"') || exit 2

[ -n "$found" ] || exit 0
printf '%s\n' "$found"
exit 1
