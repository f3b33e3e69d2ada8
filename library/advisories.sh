#!/bin/sh
# heartbeat: every=1d timeout=60s findings=lines lasting=yes repo=.
# An npm dependency has a security advisory. Name the repository with repo=PATH.

severities='high critical' # among low, moderate, high and critical

cd "$HEARTBEAT_REPO" || exit 2

# npm audit exits 1 both for advisories and for its own failures, so its report decides.
# shellcheck disable=SC2016
found=$(npm audit --json --package-lock-only 2>/dev/null | node -e '
  const report = JSON.parse(require("fs").readFileSync(0));
  if (!report.vulnerabilities) {
    console.error(report.message || report.error.summary);
    process.exit(2);
  }
  for (const { name, severity, title, url } of Object.values(report.vulnerabilities).flatMap(({ via }) => via)) {
    if (url && process.argv[1].includes(severity)) console.log(`${name} ${url}\t${name}, ${severity}: ${title} ${url}`);
  }' "$severities") || exit 2

[ -n "$found" ] || exit 0
printf '%s\n' "$found"
exit 1
