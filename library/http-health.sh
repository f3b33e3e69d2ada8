#!/bin/sh
# heartbeat: timeout=45s
# An address does not answer, or answers with an error.

url= # the address to ask

# 1 and 3 are curl's codes for an address that cannot be right, and above 125 curl itself did not run.
answer=$(curl --silent --location --max-time 15 --retry 1 --output /dev/null --write-out '%{http_code}' --url "$url")
case $? in 1 | 2 | 3 | 12[6-9]) echo "curl cannot ask \"$url\"" >&2 && exit 2 ;; esac

case $answer in
2??) exit 0 ;;
000) echo "$url does not answer" ;;
*) echo "$url answers with HTTP $answer" ;;
esac
exit 1
