#!/bin/sh
# heartbeat: findings=lines timeout=30s autonomy=confirm host=here
# A Maildir has new mail. It is read as it is stored; "heartbeat trigger" also decodes MIME.

folder= # the Maildir, which holds new/ and cur/

[ -r "$folder/new" ] || { echo "$folder/new cannot be read" >&2 && exit 2; }

status=0
for mail in "$folder"/new/*; do
  [ -f "$mail" ] || continue
  printf '%s\t' "${mail##*/}"
  head -c 100000 "$mail" | tr '\t\r' '  ' | awk '
    in_body { text = text " " $0; if (length(text) > 600) exit; next }
    /^ *$/ { in_body = 1; next }
    /^[^ ]/ { wanted = tolower($0) ~ /^(from|subject):/ }
    wanted { head = head $0 " " }
    END { print head substr(text, 1, 600) }'
  status=1
done
exit $status
