#!/bin/sh
# heartbeat: every=1h timeout=45s findings=lines
# A page or a feed has new text.

url= # the page or feed

cd "$HEARTBEAT_STATE" || exit 2
curl --silent --show-error --fail --location --max-time 30 --output page --url "$url" || exit 2

# One line for each piece of text, without the tags, and without the date that a feed gives its own build.
tr '\r\n\t<' '   \n' <page | grep -Eiv '^(script|style|lastBuildDate)' | sed 's/^[^>]*>//; s/^ *//; s/ *$//; /^$/d' | sort -u >now
if [ -f before ]; then
  new=$(comm -13 before now | head -n 40 | tr '\n' ' ')
  [ -z "$new" ] || printf '%s\t%s has new text: %s\n' "$(cksum <now)" "$url" "$new" >found
fi
mv now before

# A finding is repeated for a while, so that a crash cannot lose it. Its key keeps it from being judged twice.
[ -n "$(find . -name found -mmin -90)" ] || exit 0
cat found
exit 1
