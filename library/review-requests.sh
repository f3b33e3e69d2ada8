#!/bin/sh
# heartbeat: every=15m timeout=30s findings=lines autonomy=confirm
# A pull request waits for your review. It needs a gh that is logged in.

query='is:pr is:open draft:false review-requested:@me' # as in GitHub's search box

# A search that times out answers 200 with what it had found by then.
found=$(gh api --method GET --paginate search/issues -f "q=$query" -f per_page=100 --jq '
  if .incomplete_results then error("The search timed out on GitHub.") else .items[] end
  | "\(.html_url)\t\(.user.login) asks for a review of \(.title | gsub("\\s+"; " ")): \(.html_url)"') || exit 2

[ -n "$found" ] || exit 0
printf '%s\n' "$found"
exit 1
