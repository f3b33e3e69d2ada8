#!/bin/sh
# heartbeat: every=1h timeout=45s findings=lines
# A page has new text.

url= # the page

page=$HEARTBEAT_STATE/page
trap 'rm -f "$page"' EXIT
type=$(curl --silent --show-error --fail --globoff --location --compressed --max-time 30 --max-filesize 20000000 \
  --write-out '%{content_type}' --output "$page" --url "$url") || exit 2

# Prints the text that a reader would see and that was not there last time. The first run only takes stock.
"$HEARTBEAT_BIN" watch page "$url" "$page" "$type"
