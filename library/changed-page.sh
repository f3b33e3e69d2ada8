#!/bin/sh
# heartbeat: every=1h timeout=45s findings=lines
# A page or a feed has new text.

url= # the page or feed

cd "$HEARTBEAT_STATE" || exit 2
curl --silent --show-error --fail --location --max-time 30 --output page --url "$url" || exit 2

# One line for each piece of text, without the tags, and without the date that a feed gives its own build.
tr '\r\n\t<' '   \n' <page | grep -Eiv '^(script|style|lastBuildDate)' | sed 's/^[^>]*>//; s/^ *//; s/ *$//; /^$/d' | sort -u >now
new=
[ ! -f before ] || new=$(comm -13 before now | head -n 40 | tr '\n' ' ')
mv now before

[ -n "$new" ] || exit 0
printf '%s\t%s has new text: %s\n' "$(cksum <before)" "$url" "$new"
exit 1
