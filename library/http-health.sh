#!/bin/sh
# heartbeat: timeout=60s
# An address does not answer, or answers with an error, three times in a row.

url= # the address to ask
status=2xx # the codes that are healthy, such as 200,401

echo "$status" | grep -Eqx '[1-5][0-9x]{2}(,[1-5][0-9x]{2})*' || { echo "status=$status is not like 2xx or 200,401" >&2 && exit 2; }
healthy=$(echo "$status" | tr x, ".|")
# A redirect is followed, unless it is the answer that is wanted.
case ,$status in *,3*) follow=--no-location ;; *) follow=--location ;; esac

# curl's own --retry gives up on a refused connection, and waits as long as Retry-After says.
for pause in 0 1 2; do
  [ $pause = 0 ] || sleep $pause
  code=$(curl --silent --globoff $follow --max-time 15 --output /dev/null --write-out '%{http_code}' --url "$url")
  ended=$?
  # curl's own messages hold times, which would make each failure look new.
  case $ended in
  0) fault="answers with HTTP $code" && echo "$code" | grep -Eqx "$healthy" && exit 0 ;;
  1 | 2 | 3 | 12[6-9]) echo "curl cannot ask \"$url\"" >&2 && exit 2 ;;
  6) fault="does not answer: its name is not found" ;;
  7) fault="does not answer: no connection" ;;
  28) fault="does not answer in full within 15 seconds" ;;
  35 | 60) fault="does not answer: TLS fails, or its certificate is not valid" ;;
  47) fault="redirects without end" ;;
  *) fault="does not answer in full: curl error $ended" ;;
  esac
done

echo "$url $fault"
exit 1
