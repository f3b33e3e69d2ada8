#!/bin/sh
# heartbeat: findings=lines timeout=30s route=queue tracker=github autonomy=confirm
#
# One finding for each open issue labelled type:queue and status:queued. It needs a gh that is logged in.
# Each becomes an item, with labels such as priority:p1 and agent:research. Its result is posted on the issue.
# An issue can be someone else's text, so an agent shows you its plan first. autonomy=auto above turns that off.

# Put OWNER/NAME here. Until then this predicate is quiet.
repository=${HEARTBEAT_GITHUB_REPO:-}

[ -n "$repository" ] || exit 0

# GitHub lists pull requests among the issues. gh fails with 1, which would mean work, so that becomes 2.
found=$(gh api --paginate "repos/$repository/issues?state=open&labels=type:queue,status:queued&per_page=100" --jq '
  .[] | select(.pull_request | not)
  | [.html_url, "#\(.number) \(.title)", .user.login, ([.labels[].name] | join(",")), (.body // "")[:4000]]
  | map(gsub("[\t\r\n]+"; " ")) | join("\t")') || exit 2

[ -n "$found" ] || exit 0
printf '%s\n' "$found"
exit 1
